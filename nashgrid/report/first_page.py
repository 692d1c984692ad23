"""The report's first page, for whoever must decide: the answer, who gains and pays, and caveats."""

from collections.abc import Iterator, Sequence

import pandas as pd

from nashgrid.market.results.digits import rounded
from nashgrid.market.results.result import Result
from nashgrid.market.results.uncertainty import amount
from nashgrid.market.sizing.economics import horizons_a_year
from nashgrid.market.sizing.result import Sizing
from nashgrid.plots.choices import Run, baseline, capped_nodes, result_of
from nashgrid.report.blocks import Block, Bullets
from nashgrid.scenarios.runtime.saving.folder import case_of
from nashgrid.text import words
from nashgrid.text.headlines import at, headlines
from nashgrid.text.network_tables import ac_lines, owner_table
from nashgrid.text.terminal import counted

MOST_OWNERS, MOST_WARNINGS, MOST_CHANGES = 3, 3, 10
TRIFLE = 0.005
"""A sum under this share of the largest is not worth a name on the first page."""
NO_RANGE = (
    "These figures come from one guess at each input. Before relying on them, {} --ranges 128."
)
UNSTATED = "list what is not known under [uncertainty] in the case, and run it with"
Tile = tuple[str, str, str, str]
"""A label, a value, its unit and a remark."""


def title(run: Run) -> str:
    case = case_of(run)
    return (
        f"{case.name}, with {counted(len(case.changes), 'change')}" if case.changes else case.name
    )


def question(run: Run) -> str:
    if not isinstance(run, Sizing):
        return "What prices does this market settle at, and who gains and pays?"
    what = "least storage that brings" if run.annual_cost is None else "cheapest way to bring"
    aim, found = f"to {amount(run.cap, run.unit)}", run.uncertainty
    if found and found.cut is not None:
        aim = f"by {100 * found.cut:g}% from each draw's own start"
    if found and found.confidence is not None:
        aim += f", in {100 * found.confidence:g}% of the draws"
    return f"What is the {what} the {run.label} down {aim}?"


def verdict(run: Run) -> str:
    if not run.converged:
        return "Not converged"
    return "Target not met" if isinstance(run, Sizing) and not run.feasible else ""


def answer(run: Run) -> str:
    if isinstance(run, Sizing):
        return run.headline
    if not run.converged:
        return "No equilibrium was reached. What follows is the last point tried, not an answer."
    return (
        run.uncertainty.answer if run.uncertainty else f"At equilibrium {words.price_level(run)}."
    )


def tiles(run: Run) -> Iterator[Tile]:
    """The headline figures of the case as written. A failed run has none."""
    result, before, nodes = result_of(run), baseline(run), capped_nodes(run)
    if not result.converged:
        return
    if isinstance(run, Sizing):
        yield from _design(run)
    earlier = {each.key: each for each in headlines(before, nodes)} if before else {}
    for key, label, value, node in headlines(result, nodes):
        if isinstance(run, Sizing) and run.label.startswith(label):
            continue  # it is the capped measure
        remarks = [at(node).strip(), "" if nodes else _span(run, key)]
        if was := earlier.get(key):
            remarks.insert(1, f"{rounded(was.value)}{at(was.node)} without")
        yield label, rounded(value), "$/MWh", "; ".join(filter(None, remarks))


def brief(run: Run, warnings: Sequence[str]) -> dict[str, list[Block]]:
    """The sections of the first page. One that has nothing to say is left out."""
    changes, gains = list(case_of(run).changes), list(_gains(run))
    if len(changes) > MOST_CHANGES:
        changes[MOST_CHANGES:] = [f"{len(changes) - MOST_CHANGES} more are listed under Inputs."]
    lists = {
        "What was changed": changes,
        "Who gains and who pays": gains,
        "Caveats": list(_caveats(run, warnings)),
    }
    return {heading: [Bullets(items)] for heading, items in lists.items() if items}


def _design(sizing: Sizing) -> Iterator[Tile]:
    state = "" if sizing.feasible else "nearest miss"
    if sizing.total_storage or not sizing.has_levers:
        power = f", {rounded(sizing.total_power, up=True)} MW" if sizing.total_power else ""
        remark = _span(sizing, "total_storage") or state
        yield f"storage{power}", rounded(sizing.total_storage, up=True), "MWh", remark
    for name, lever in sizing.result.case.levers.items():
        if level := sizing.levels.get(name):
            yield name, rounded(level), lever.unit, _span(sizing, f"lever.{name}") or state
    if sizing.annual_cost is not None:
        yield "cost a year", amount(sizing.annual_cost, "$"), "", _span(sizing, "annual_cost")
    remark = f"cap {rounded(sizing.cap)}; {rounded(sizing.initial)} without"
    yield sizing.label, rounded(sizing.reached), sizing.unit, remark


def _span(run: Run, figure: str) -> str:
    found = getattr(run, "uncertainty", None)
    return f"range {found.span(figure)}" if found and figure in found.labels else ""


def _gains(run: Run) -> Iterator[str]:
    if not run.converged:
        return
    if isinstance(run, Sizing) and baseline(run):
        yield from _changed_accounts(run)
    else:
        yield from _accounts(result_of(run))
    yield from words.about_outages(result_of(run))


def _accounts(result: Result) -> Iterator[str]:
    accounts, over = result.accounts.set_index("item").value, f"over {words.horizon(result)}"
    if pd.notna(paid := accounts["consumer_payments"]):
        yield f"{_consumers(result)} pay {amount(paid, '$')} for energy {over}."
    profits = owner_table(result).set_index("owner").profit
    most = f" The most goes to {named}." if (named := _named(profits)) and len(profits) > 1 else ""
    yield f"Firms make a profit of {amount(accounts['firm_profit'], '$')} {over}.{most}"
    if accounts["unserved_load"] > 1e-6 * abs(accounts["served_load"]):
        yield f"Consumers go without {rounded(accounts['unserved_load'])} MWh that they want."
    if len(result.case.scenarios) > 1:
        yield "These sums are means over the scenarios, weighted by their probability."


def _changed_accounts(sizing: Sizing) -> Iterator[str]:
    times, over = 1.0, f"over {words.horizon(sizing.result)}"
    if sizing.annual_cost is not None:
        times, over = horizons_a_year(sizing.result.case), "a year"
    change = sizing.accounts.set_index("item").change * times
    if pd.notna(surplus := change["consumer_surplus"]):
        verb = "gain" if surplus >= 0 else "lose"
        yield f"{_consumers(sizing.result)} {verb} {amount(abs(surplus), '$')} {over}."
    firms = sizing.firms
    owners = firms.owner.mask(firms.firm.isin(ac_lines(sizing.result)), "the AC lines")
    profits = firms.groupby(owners).change.sum() * times
    for sign, what in ((1, "gains {} go to"), (-1, "losses {} fall on")):
        if named := _named(sign * profits):
            yield f"Among owners, the largest {what.format(over)} {named}."
    if pd.notna(welfare := change["welfare"]):
        if sizing.annual_cost is None:
            yield f"Welfare would {words.moved(welfare)} {over}, before the cost of building."
        else:
            net = words.moved(welfare - sizing.annual_cost)
            yield f"{_bill(sizing, sizing.annual_cost)} After its cost, welfare would {net} a year."


def _bill(sizing: Sizing, cost: float) -> str:
    if not (year := sizing.economics):
        return (
            f"Someone must pay {amount(cost, '$')} a year for it, which the sums above leave out."
        )
    earns = f"The storage earns {amount(year.market_revenue, '$')} a year in the market"
    if not year.support_needed:
        return f"{earns}, which covers its cost."
    return f"{earns}, so someone must pay it {amount(year.support_needed, '$')} more."


def _consumers(result: Result) -> str:
    return "Consumers" if len(result.case.nodes) == 1 else "Consumers at all nodes together"


def _named(money: pd.Series) -> str:
    """The largest sums above zero, with their owners."""
    largest = money[money > max(TRIFLE * money.abs().max(), 0.01)].nlargest(MOST_OWNERS)
    return words.listed([f"{name} ({amount(value, '$')})" for name, value in largest.items()])


def _caveats(run: Run, warnings: Sequence[str]) -> Iterator[str]:
    yield from case_of(run).caveats
    if isinstance(run, Sizing) and run.converged and run.basis:
        yield run.basis
    yield from warnings[:MOST_WARNINGS]
    if (rest := len(warnings) - MOST_WARNINGS) > 0:
        yield f"See {counted(rest, 'more warning')} under Warnings."
    if run.converged and not getattr(run, "uncertainty", None):
        is_stated = case_of(run).source.document.get("uncertainty")
        yield NO_RANGE.format("find their ranges with" if is_stated else UNSTATED)
