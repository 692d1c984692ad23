PYTHON ?= python3
BIN = .venv/bin
# mypy needs the packages laid out as they are installed.
LINKS = .mypy_cache/links

.PHONY: run app test test-app test-lowest lint benchmark

run: .venv/installed
	$(BIN)/python run.py

app: .venv/installed-app
	$(BIN)/python run.py app

test: .venv/installed-dev
	$(BIN)/python -m pytest -q -n auto --dist loadfile

# Needs Chromium on the PATH, or its path in CHROMIUM.
test-app: .venv/installed-dev .venv/installed-app .venv/installed-browser
	$(BIN)/python -m pytest -q tests/nashgrid/app/in_browser.py

# Old releases use much that their own dependencies have since deprecated.
test-lowest: .venv-lowest/installed
	.venv-lowest/bin/python -m pytest -q -n auto --dist loadfile -W ignore::DeprecationWarning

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

# Each `name>=version` of pyproject.toml becomes `name==version`. Old wheels need Python 3.11.
# PyPSA is left out, since it would raise the version of pandas.
.venv-lowest/installed: pyproject.toml
	$(PYTHON) -m venv --clear .venv-lowest
	grep -oE '"[^" ]+>=[^",]+' $< | sed -E 's/"|\[.*\]//g; s/>=/==/' > .venv-lowest/bounds.txt
	.venv-lowest/bin/python -m pip install --quiet -c .venv-lowest/bounds.txt -e ".[test]"
	touch $@
