"""The manual's reference says what the code says, and leaves nothing out."""

import re

import pytest

from nashgrid.scenarios.case.document import SECTIONS
from nashgrid.scenarios.case.schema import firm_keys
from nashgrid.scenarios.runtime.plugins.loading import BUILT_IN
from scripts.reference import DOCS, attribute_docstrings, class_at, rewritten

PAGE = (DOCS / "case-file.md").read_text(encoding="utf-8")
LISTED = [
    class_at(path) for line in re.findall("<!-- keys: (.+) -->", PAGE) for path in line.split()
]


@pytest.mark.parametrize("name", ["case-file", "commands", "python"])
def test_the_page_is_up_to_date(name):
    page = (DOCS / f"{name}.md").read_text(encoding="utf-8")
    assert "<!-- end -->" in page
    assert rewritten(page) == page, "run `python -m scripts.reference`"


@pytest.mark.parametrize("cls", BUILT_IN.values(), ids=BUILT_IN)
def test_every_key_of_a_firm_is_explained(cls):
    own = [each for each in LISTED if issubclass(cls, each) or each.__name__ == "AdderKeys"]
    explained = {key for each in own for key in attribute_docstrings(each)}
    assert set(firm_keys(cls).attributes.values()) <= explained


def test_every_key_of_every_table_is_explained():
    sources = [*DOCS.parent.glob("scenarios/**/*.py"), *DOCS.parent.glob("market/**/*.py")]
    names = {
        n for f in sources for n in re.findall(r"^class (\w+Keys):", f.read_text("utf-8"), re.M)
    }
    tables = [cls for cls in LISTED if cls.__name__ in names]
    assert {cls.__name__ for cls in tables} == names
    for cls in tables:
        assert set(cls.__annotations__) - set(attribute_docstrings(cls)) <= set(SECTIONS), cls
    assert [name for name in SECTIONS if not re.search(rf"`\[?{name}\b", PAGE)] == []
