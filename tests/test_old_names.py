"""`agents`, `market` and `scenarios` still import, as the very modules of `nashgrid`."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
OLD = """
from agents import ClassicalFirm
from agents.firm import Firm
from market.solve import solve
from market.game.game import Game
from scenarios import load_case
import scenarios.sweeps.run
import nashgrid as ng
from nashgrid.market import solve as solving
from nashgrid.market.engine.game import game

assert (ClassicalFirm, Firm, solve) == (ng.ClassicalFirm, ng.Firm, solving.solve)
assert (load_case, scenarios.sweeps.run.sweep, Game) == (ng.load_case, ng.sweep, game.Game)
"""


@pytest.mark.parametrize("first", ["", "nashgrid/old_names"], ids=["checkout", "installed"])
def test_old_names_give_the_same_objects(first, tmp_path):
    path = f"import sys; sys.path[:0] = {[str(ROOT / first), str(ROOT)]!r}"
    subprocess.run([sys.executable, "-c", path + OLD], cwd=tmp_path, check=True)


def test_a_user_s_own_modules_of_those_names_win(tmp_path):
    for name in ("agents", "market", "scenarios"):
        (tmp_path / f"{name}.py").write_text("mine = True")
    script = f"""
import sys; sys.path.append({str(ROOT)!r})
import agents, nashgrid as ng, market, scenarios
assert ng.load_case("sa-outage").firms and agents.mine and market.mine and scenarios.mine
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
