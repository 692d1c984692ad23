from pathlib import Path

import numpy as np
import pytest

from nashgrid.market.analysis.markup import markup
from nashgrid.market.results.accounts import changes, totals
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import build_case, load_case

CASES = Path(__file__).parents[2] / "cases"
LINEAR = {"demand": "linear", "intercept": 100, "slope": 1}


def town(node, step_hours=1.0, **firms):
    firms = {name: {"type": "classical", "node": "A", **keys} for name, keys in firms.items()}
    document = {"format": 1, "step_hours": step_hours, "nodes": {"A": node}, "firms": firms}
    return solve(build_case(document))


def books(result):
    return totals(result.case, result)


@pytest.mark.parametrize("name", ["owners_contracts_losses", "two_nodes_half_hourly"])
def test_payments_equal_revenues_plus_rents(name):
    case = load_case(CASES / f"{name}.toml")
    lines = [name for name, firm in case.firms.items() if firm.cls.role == "transmission"]
    congested = case.with_values({f"firms.{line}.availability": 0.05 for line in lines})
    result = solve(congested, "newton")
    sums = books(result)
    assert abs(sums["congestion_rent"]) > 1e-4 * sums["consumer_payments"]
    assert sums["consumer_payments"] == pytest.approx(
        sums["firm_revenue"] + sums["congestion_rent"], rel=1e-7
    )
    assert result.owners.profit.sum() == pytest.approx(result.firms.profit.sum())


def test_a_duopoly_has_the_textbook_accounts_scaled_by_the_step():
    plant = {"capacity": 100, "cost": 10}
    sums = books(town(LINEAR, step_hours=0.5, a=plant, b=plant))
    hourly = {"consumer_payments": 2400, "consumer_surplus": 1800, "firm_profit": 1800}
    for item, value in (hourly | {"firm_cost": 600, "welfare": 3600, "served_load": 60}).items():
        assert sums[item] == pytest.approx(value / 2, rel=1e-5)


def test_the_markup_is_over_the_price_taking_price():
    plant = {"capacity": 100, "cost": 10}
    row = markup(town(LINEAR, a=plant, b=plant)).iloc[0]
    assert list(row[1:]) == pytest.approx([40, 10, 30, 3, 2400 - 900], rel=1e-5)


def test_unserved_load_is_a_line_of_its_own_and_extra_load_pays():
    node = LINEAR | {"price_cap": 60, "extra_load": 5}
    sums = books(town(node, a={"capacity": 20, "cost": 10}))
    assert sums["unserved_load"] == pytest.approx(25, rel=1e-5)
    assert sums["unserved_cost"] == pytest.approx(1500, rel=1e-5)
    assert sums["consumer_payments"] == pytest.approx(1200, rel=1e-5)
    assert sums["firm_revenue"] == pytest.approx(1200, rel=1e-5)


def test_only_wind_counts_as_curtailed():
    farm = {"type": "wind", "capacity": 160, "availability": 0.5}
    sums = books(town(LINEAR, farm=farm, idle={"capacity": 50, "cost": 99}))
    assert sums["curtailed_wind"] == pytest.approx(30, rel=1e-5)


def test_a_contract_changes_output_but_revenue_stays_price_times_output():
    firm = town(LINEAR, a={"capacity": 100, "cost": 10, "contract": 30}).firms.iloc[0]
    assert (firm.mwh, firm.revenue) == pytest.approx((60, 60 * 40), rel=1e-5)


def test_isoelastic_surplus_has_a_change_but_no_level():
    node = {"demand": "isoelastic", "scale": 1000, "elasticity": 1}
    before, after = (town(node, a={"capacity": 1e3, "cost": c, "conduct": 0}) for c in (20, 10))
    surplus = changes(after.case, before, after).set_index("item").loc["consumer_surplus"]
    assert surplus.change == pytest.approx(1000 * np.log(2), rel=1e-5)
    assert np.isnan(surplus.after)
    assert after.summary["accounts"]["consumer_surplus"] is None


def test_changes_are_differences_of_levels_where_those_exist():
    node = {"price": 50, "load": 80, "elasticity": 0.4, "floor": -20, "extra_load": 7}
    before, after = (town(node, a={"capacity": mw, "cost": 5, "conduct": 0}) for mw in (60, 90))
    table = changes(after.case, before, after)
    assert list(table.change) == pytest.approx(list(table.after - table.before))
    assert table.set_index("item").change["welfare"] > 0
