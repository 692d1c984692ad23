# QDLDL has no wheel for Python 3.15 yet, so that needs a C++ compiler.
PYTHON ?= $(shell command -v python$$(cat .python-version) || echo python3)
BIN = .venv/bin
# mypy needs the packages laid out as they are installed.
LINKS = .mypy_cache/links

.PHONY: run app test test-app lint benchmark

run: .venv/installed
	$(BIN)/python run.py

app: .venv/installed-app
	$(BIN)/python run.py app

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --dist loadfile

# Needs Chromium on the PATH, or its path in CHROMIUM.
test-app: .venv/installed-dev .venv/installed-app .venv/installed-browser
	$(BIN)/python -m pytest -q tests/nashgrid/app/in_browser.py

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(LINKS) && mkdir -p $(LINKS)/nashgrid
	ln -s "$(CURDIR)"/nashgrid/* $(foreach each,agents market scenarios,"$(CURDIR)/$(each)") $(LINKS)/nashgrid
	ln -s $(foreach each,scripts benchmarks run.py pyproject.toml,"$(CURDIR)/$(each)") $(LINKS)
	cd $(LINKS) && "$(CURDIR)/$(BIN)/mypy" --cache-dir ..

benchmark: .venv/installed-benchmark
	$(BIN)/python -m benchmarks

.venv/installed: pyproject.toml
	@echo "Installing into .venv. This happens once, and takes a minute or two."
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet -e ".[$*]"
	touch $@
