"""docs/case-file.md says what the schema says."""

import re
import tomllib
from pathlib import Path

import pytest

from nashgrid.agents.fields import CONDUCTS
from nashgrid.scenarios.case.schema import (
    BRANCH_KEYS,
    CAPACITY_KEYS,
    CASE_KEYS,
    NODE_KEYS,
    RESERVE_KEYS,
    firm_keys,
)
from nashgrid.scenarios.runtime.plugins.loading import BUILT_IN

PAGE = (Path(__file__).parents[3] / "docs/case-file.md").read_text(encoding="utf-8")
GENERATOR = ["Generators and stores", "`wind`"]
TYPES = {
    "wind": GENERATOR,
    "solar": GENERATOR,
    "classical": [*GENERATOR, "`classical`"],
    "hydro": [*GENERATOR, "`classical`", "`hydro`"],
    "storage": ["Generators and stores", "`storage`"],
    "transmission": ["`transmission`"],
}
MARKET = ["Demand", "Reserves and capacity markets"]
SECTIONS = {
    "top": (["The top of the file"], CASE_KEYS),
    "nodes": (["Nodes", "Demand"], NODE_KEYS),
    "branches": (["Branches"], BRANCH_KEYS),
    "reserves": ([*MARKET, "Reserves"], RESERVE_KEYS),
    "capacity_markets": (MARKET, CAPACITY_KEYS),
    **{name: (["Every firm", *TYPES[name]], firm_keys(cls)) for name, cls in BUILT_IN.items()},
}


def documented(heading):
    """Each key's default, and whether it varies."""
    section = re.search(rf"^#+ {heading}\n(.*?)^#", PAGE, re.MULTILINE | re.DOTALL)[1]
    table = section.partition("| key | default | varies |")[2]
    rows = re.findall(r"^\| `(\w+)` \| (.+?) \|( yes | )\|", table, re.MULTILINE)
    return {key: (default, varies == " yes ") for key, default, varies in rows}


@pytest.mark.parametrize(("headings", "keys"), SECTIONS.values(), ids=SECTIONS)
def test_the_page_has_every_key_with_its_default(headings, keys):
    rows = {key: row for heading in headings for key, row in documented(heading).items()}
    rows.pop("type", None)
    assert set(rows) == set(keys.attributes)
    assert {key for key, (_, varies) in rows.items() if varies} == keys.series
    for key, (default, _) in rows.items():
        if default.startswith("`"):
            value = tomllib.loads(f"value = {default.strip('`')}")["value"]
            assert CONDUCTS.get(value, value) == keys.defaults[key], key
        elif default == "required":
            assert keys.defaults.get(key) is None, key
        else:  # the file's name stands in for the default name
            assert keys.defaults[key] is None or key == "name", key
