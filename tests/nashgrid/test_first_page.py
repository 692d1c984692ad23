"""A reader must not take a wrong figure away from the report, its tiles or its plots."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import nashgrid as ng
from nashgrid.cli import app
from nashgrid.market.sizing.mix import mix_in_words
from nashgrid.plots import operation, scales, style
from nashgrid.report import first_page
from nashgrid.report.blocks import Bullets
from nashgrid.report.page import write_page
from nashgrid.text.network_tables import congestion_table
from nashgrid.text.terminal import column_text
from nashgrid.text.words import about_the_markup


@pytest.fixture
def two_towns(town):
    """The isle's prices are 260 and 300, and nothing in town changes them."""
    town["nodes"]["isle"] = {"demand": "linear", "intercept": [500, 580], "slope": 2}
    town["firms"]["diesel"] = town["firms"]["gas"] | {"node": "isle"}
    town["firms"]["battery"]["energy_cost"] = 50_000
    town["caveats"] = ["The isle is made up."]
    return town


def test_the_tiles_of_a_solve_say_where_each_figure_is_from(two_towns):
    tiles = list(first_page.tiles(ng.solve(ng.build_case(two_towns))))
    assert tiles[:2] == [
        ("mean price across the nodes", "176", "$/MWh", ""),
        ("peak price across the nodes", "300", "$/MWh", "at isle"),
    ]


def test_the_first_page_of_a_sizing_is_about_the_capped_node_and_says_who_pays(two_towns):
    sizing = ng.size(ng.build_case(two_towns), measure="peak", limit=85, nodes=["town"])
    tiles = {label: rest for label, *rest in first_page.tiles(sizing)}
    assert tiles["peak price at town"] == ["85", "$/MWh", "cap 85; 90 without"]
    assert tiles["mean price at town"] == ["72", "$/MWh", "72 without"]
    assert tiles["cost a year"][0] == "$1 million"  # 20 MWh
    assert "peak price at town down to 85 $/MWh?" in first_page.question(sizing)
    brief = {heading: bullets.items for heading, (bullets,) in first_page.brief(sizing, []).items()}
    # It moves 10 MWh in every two hours, at a mean spread of 14 $/MWh.
    assert "earns $613,000 a year" in brief["Who gains and who pays"][-1]
    assert brief["Caveats"][0] == "The isle is made up."


def test_the_first_page_of_a_mix_has_each_lever_that_is_pulled(town):
    del town["firms"]["battery"]
    cover = {"moves": {"firms.gas.contract": 1}, "max": 50, "cost": 300, "unit": "MW"}
    town["levers"] = {"cover": cover, "dearer": cover | {"cost": 900}}
    sizing = ng.size(ng.build_case(town), measure="peak", limit=85)
    assert [tile[:3] for tile in first_page.tiles(sizing)][:2] == [
        ("cover", "10", "MW"),
        ("cost a year", "$3,000", ""),
    ]
    (gains,) = first_page.brief(sizing, [])["Who gains and who pays"]
    assert gains.items[0].startswith("Consumers gain")


def test_a_changed_case_does_not_pass_for_the_original(town_file):
    for command in ("solve town.toml --set firms.gas.cost=30 --no-report", "report results/town"):
        assert CliRunner().invoke(app, command).exit_code == 0
    page = (town_file.parent / "results/town/report.html").read_text("utf-8")
    assert "<title>town, with 1 change" in page and "<li>--set firms.gas.cost=30</li>" in page
    assert ng.load_case("results/town/case.toml").changes == ("--set firms.gas.cost=30",)


@pytest.mark.parametrize("scenarios", [1, 2, 8])
def test_each_entry_in_the_key_of_prices_looks_like_a_line_that_is_not_black(town, scenarios):
    town["scenarios"] = {f"s{i}": 1 / scenarios for i in range(scenarios)}
    del town["firms"]["farm"]
    sizing = ng.size(ng.build_case(town), measure="peak", limit=85)
    for ax in (ng.plots.prices(sizing), ng.plots.price_duration(sizing)):
        key = {line.get_label(): line for line in ax.get_legend().get_lines()}
        assert style.INK not in {line.get_color() for line in key.values()}
        (built,) = (line for label, line in key.items() if "MWh" in label)
        assert scenarios == 2 or built.get_color() == ax.lines[0].get_color()


@pytest.mark.parametrize("prices", [[-40, 80, 90, 100, 4000], [20, 80, 90, 100, 9000]])
def test_an_axis_of_spiky_prices_can_be_read(prices):
    ax = style.axes()
    ax.plot(prices)
    scales.price_axis(ax, prices)
    assert {50, 100, 200, 500, 1000, 2000} <= set(ax.get_yticks())


def test_the_fullest_store_is_the_one_that_holds_most(town):
    town["nodes"]["town"]["intercept"] = [100, 300, 100, 100, 100, 100]
    store = {"type": "storage", "node": "town", "conduct": 0}
    town["firms"] = {
        "gas": town["firms"]["gas"],
        "slow": store | {"energy": 12, "charge_rate": 0.1, "discharge_rate": 1},
        "quick": store | {"energy": 20, "power": 20, "initial_level": 0},
    }
    result = ng.solve(ng.build_case(town))
    highest = result.storage.groupby("firm")["level"].max()
    assert operation.stores(result) == list(highest.sort_values(ascending=False).index)


def test_a_line_with_no_room_one_way_is_congested_as_in_its_table(two_towns):
    line = {"type": "transmission", "from": "town", "to": "isle", "capacity": [0, 5]}
    two_towns["firms"]["cable"] = line | {"reverse_capacity": 5}
    result = ng.solve(ng.build_case(two_towns))
    assert (result.lines.shadow_price > 1).all()
    assert list(congestion_table(result)["% of time"]) == pytest.approx([100])


def test_a_line_that_is_only_proposed_is_not_mapped_as_congested(two_towns):
    line = {"type": "transmission", "from": "town", "to": "isle"}
    two_towns["firms"] |= {"cable": line | {"capacity": 5}, "plan": line | {"capacity": 0}}
    key = ng.plots.network(ng.solve(ng.build_case(two_towns))).get_legend().get_texts()
    assert key[-1].get_text() == "congested (1 of 1)"


def test_a_table_prints_no_digit_that_it_has_rounded_away():
    assert column_text([680.94, 59.274]) == ["680.9", "59.3"]
    assert column_text([2_123_456_789.0, 45_678.0]) == ["2,123,000,000", "45,680"]


def test_firms_are_still_in_a_round_that_moves_nothing(town):
    plant = town["firms"]["gas"] | {"conduct": 0}
    town["firms"] |= {"coal": plant | {"cost": 5, "capacity": 20}, "oil": town["firms"]["gas"]}
    town["firms"] |= {name: plant | {"cost": 45, "capacity": 90} for name in ("twin", "other")}
    for method in ("diagonalization", "newton"):
        for path in ng.solve(ng.build_case(town), method).trajectories.values():
            assert path.moves[-1].max() <= 1000 * path.change[-1] + 1e-9


def test_the_gap_does_not_jump_in_the_last_round():
    result = ng.solve(
        ng.load_case("sa-outage"), "diagonalization", responses="kkt", record_gap=True
    )
    gap = next(
        line for line in ng.plots.convergence(result).lines if line.get_label() == "Nash gap"
    )
    assert (np.diff(gap.get_ydata()[-4:]) <= 0).all()


def test_firms_keep_their_colours_from_round_to_round():
    market = ng.Market(ng.load_case("sa-outage"), responses="kkt")
    results, keys = [], []
    for _ in range(4):
        market.step()
        results.append(market.result())
        ax = ng.plots.quantity_paths(results[-1], step=17, scenario="low", named_by=results[0])
        keys.append([(line.get_label(), line.get_color()) for line in ax.get_legend().get_lines()])
    assert keys == keys[:1] * 4


def test_a_key_is_set_as_code_and_a_user_s_words_stay_text(tmp_path):
    caveats = Bullets(["Give a `zone`.", "`<b>` and <i>"])
    write_page(tmp_path, name="", answer="", about="", sections={"Caveats": [caveats]})
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<li>Give a <code>zone</code>.</li><li>`&lt;b&gt;` and &lt;i&gt;</li>" in page


def test_the_sizes_of_a_mix_are_rounded_up():
    levers = pd.DataFrame([{"lever": "battery", "level": 1184, "power": 591.2, "unit": "MWh"}])
    assert mix_in_words(levers) == "battery at 592 MW and 1,190 MWh"


def test_a_mark_up_under_a_cap_says_that_price_takers_have_their_own_permit_price(town):
    plain = ng.solve(ng.build_case(town))
    assert about_the_markup(plain, ng.markup(plain)) == []
    capped = ng.solve(ng.build_case(town | {"caps": {"co2": {"at_most": 50, "rates": {"gas": 1}}}}))
    (sentence,) = about_the_markup(capped, ng.markup(capped))
    assert "has its own permit price, so" in sentence
