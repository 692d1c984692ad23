"""The manual's examples run as written, a page at a time, in an empty folder.

Every `python` block runs, in one namespace a page, and so does every `nashgrid` line of an `sh`
block. A line that ends in `# exits 4` must end with that status. On the line before a block,
`<!-- file: NAME -->` saves the block as that file instead, and `<!-- not run -->` skips it.
"""

import re
import shlex
import sys
import textwrap
from importlib.util import find_spec
from itertools import takewhile
from pathlib import Path
from types import ModuleType

import pytest
from matplotlib import pyplot
from typer.testing import CliRunner

import nashgrid
from nashgrid.agents.newer_keys import newer_keys
from nashgrid.cli import app
from nashgrid.scenarios.runtime.plugins.loading import BUILT_IN

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *ROOT.glob("examples/*.md")]
BLOCK = re.compile(
    r"^(?: *<!-- (?P<mark>not run|file: [^\n]+?) -->\n+)?"
    r" *```(?P<language>\w*)\n(?P<text>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)

every_page = pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix()
)


@every_page
def test_examples_run(page, tmp_path, monkeypatch):
    script = ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    monkeypatch.setattr(pyplot, "show", lambda: None)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    source = page.read_text(encoding="utf-8")
    if "\nimport pypsa\n" in source and not find_spec("pypsa"):
        pytest.skip("PyPSA cannot be installed beside the lowest bounds")
    try:
        for block in BLOCK.finditer(source):
            text = textwrap.dedent(block["text"])
            if (mark := block["mark"]) and mark != "not run":
                path = Path(mark.removeprefix("file: "))
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(text, encoding="utf-8")
            elif not mark and block["language"] == "python":
                above = "\n" * source.count("\n", 0, block.start("text"))  # so errors give the line
                exec(compile(above + text, page, "exec"), vars(script))
            elif not mark and block["language"] == "sh":
                for line in text.replace("\\\n", " ").splitlines():
                    if line.startswith("nashgrid "):
                        run(line)
    finally:
        pyplot.close("all")


def run(line):
    words = takewhile(lambda word: word not in ("|", ">"), shlex.split(line, comments=True)[1:])
    arguments = [name for word in words for name in expanded(word)]
    ended = CliRunner().invoke(app, arguments, catch_exceptions=False)
    expected = re.search(r"# exits (\d+)", line)
    assert ended.exit_code == (int(expected[1]) if expected else 0), f"{line}\n{ended.output}"
    assert "could not be drawn" not in ended.stderr, line


def expanded(word):
    """As a shell would expand it."""
    return ("*" in word and sorted(map(str, Path().glob(word)))) or [word]


@every_page
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_every_public_name_is_listed():
    table = prose(ROOT / "docs/python.md").partition("## The public names")[2]
    assert set(re.findall(r"^\|`(\w+)`\|.", table, re.MULTILINE)) == set(dir(nashgrid))


def test_the_names_that_a_class_may_take_over_are_listed():
    section = prose(ROOT / "docs/writing-a-firm.md").partition("### Names that are also built in")
    listed = re.findall(r"`(\w+)`", section[2].split("\n\n")[2])
    assert set(listed) == {key for cls in BUILT_IN.values() for key in newer_keys(cls)}


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
