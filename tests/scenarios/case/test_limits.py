"""Text that would take the parser minutes or gigabytes is refused before it is parsed."""

import pytest

from nashgrid.agents import InputError
from nashgrid.commands.common import parse_value
from nashgrid.scenarios import build_case, load_case
from nashgrid.scenarios.case import limits

CASE = """
[nodes.a]
price = 80
load = 500
elasticity = 0.4
[firms.gas]
type = "classical"
node = "a"
capacity = 900
"""
LONG = "a." * 40_000 + "a"


@pytest.fixture
def loaded(tmp_path):
    def load(text, **values):
        (tmp_path / "case.toml").write_text(text, encoding="utf-8")
        return load_case(tmp_path / "case.toml", values)

    return load


DEEP = {
    "key": f"{LONG} = 1",
    "table": f"[{LONG}]",
    "tables": f"[[{LONG}]]",
    "inline": f"x = {{ {LONG} = 1 }}",
    "quoted": "\"a\" . 'b'\t." * 20_000 + "c = 1",
    "after text": f'x = """#\\""" \'"""\ny = "#\'"\n{LONG} = 1',
    "lists": "x = " + "[" * 40_000 + "]" * 40_000,
    "inline tables": "x = " + "{a=" * 40_000,
    "a little of each": "x = " + ("{" + "a." * 14 + "a=") * 15 + "1" + "}" * 15,
}


@pytest.mark.parametrize("name", DEEP)
def test_nesting(loaded, name):
    with pytest.raises(InputError, match="the limit is 16 levels"):
        loaded(DEEP[name] + CASE)


def test_text_and_comments_may_hold_anything(loaded):
    name = LONG + "[" * 99
    assert loaded(f"name = '{name}' # {name}{CASE}").name == name


def test_the_number_of_keys(loaded, monkeypatch):
    monkeypatch.setattr(limits, "MAX_KEYS", 12)
    assert loaded(CASE).steps == 1
    with pytest.raises(InputError, match="limit of 12 keys"):
        loaded(CASE + "a.b.c.d.e.f = 1")


def test_the_length_of_a_number(loaded):
    with pytest.raises(InputError, match="line 1: a key or number has over 1000"):
        loaded("steps = 0x" + "f" * 80_000 + CASE)


def test_nesting_by_any_other_way_in(loaded, tmp_path):
    with pytest.raises(InputError, match="16 levels"):
        loaded(CASE, **{f"firms.gas.{LONG}": 1})
    with pytest.raises(InputError, match="16 levels"):
        parse_value(f"{{{LONG} = 1}}")
    loop = {}
    loop["nodes"] = loop
    with pytest.raises(InputError, match="16 levels"):
        build_case(loop)
    (tmp_path / "fleet.csv").write_text(f"name,cost\ngas,{{{LONG}=1}}\n")
    with pytest.raises(InputError, match="not a number"):
        loaded(f'fleet = "fleet.csv"{CASE}')


def test_the_search_for_faults_stops(loaded):
    with pytest.raises(InputError, match="after 100 faults") as caught:
        loaded(CASE + "".join(f"key{n} = 1\n" for n in range(500)))
    assert len(caught.value.faults) == 101
