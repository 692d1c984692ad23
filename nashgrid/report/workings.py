"""The report's sections on how the answer was found."""

from collections.abc import Iterator

from nashgrid import plots
from nashgrid.agents.errors import InputError
from nashgrid.market.engine.solvers.gap.nash_gap import MAX_GAP
from nashgrid.market.results.result import Result
from nashgrid.market.sizing.result import Sizing
from nashgrid.plots.choices import Run
from nashgrid.plots.rounds import LEAST_GAP
from nashgrid.report.blocks import Block, Fold, Gallery, Picture, Table
from nashgrid.text.network_tables import ac_lines
from nashgrid.text.words import about_the_cap, effort

MOST_RESPONSE_STEPS = 96
"""Each point of a best-response curve solves a whole horizon: too slow for a long one."""


def search(run: Run, gallery: Gallery) -> Iterator[Block]:
    if not isinstance(run, Sizing):
        return
    if run.feasible and run.acts:
        yield about_the_cap(run)
    if run.evaluations > 1:
        tried = "mix" if run.has_levers else "capacity"
        caption = f"The {run.label} at each {tried} that the operator tried."
        if not run.has_levers and (len(run.storage) > 1 or run.power):
            caption += " Trials also differ in how they share it out."
        yield gallery.add("risk_curve", plots.risk_curve(run), caption)
        yield gallery.add("search", plots.search(run), "The same trials, in the order made.")
    stores = run.stores
    columns = {"store": stores.firm, "node": stores.node, "size, MWh": stores.energy}
    if run.power:
        columns |= {"power, MW": stores.power, "hours": stores.hours}
    if run.converged:
        columns["profit, $ per MWh of size"] = stores.profit_per_mwh
    yield Table.of("Candidate stores", columns)
    if len(places := run.binding):
        measure = ", ".join(filter(None, (run.label, run.unit)))
        columns = {key: places[key].astype(object) for key in places if key != "value"}
        title = "Where the cap binds" if run.feasible else "Where the cap is missed by most"
        yield Table.of(title, columns | {measure: places.value})


def convergence(result: Result, gallery: Gallery) -> Iterator[Block]:
    yield result.diagnosis or (
        f"The equilibrium took {effort(result)}."
        " The Nash gap is the most that any player could gain by"
        f" changing its own schedule, as a share of turnover. It is {result.nash_gap:.1e},"
        f" where {MAX_GAP:g} is allowed."
    )
    caption = "The largest move in each round, and the Nash gap in the rounds that measured it."
    caption += f" A gap under {LEAST_GAP:g} is too small to measure, and is drawn as 0."
    yield gallery.add("convergence", plots.convergence(result), caption)
    if len(result.outcomes) > 1:
        caption = "Each firm's largest move in each round. The last to settle are at the top."
        yield gallery.add("moves", plots.moves(result), caption)
    where = "at the most volatile step" if result.converged else "where they move most"
    kept = len(next(iter(result.trajectories.values())).steps)
    if kept < result.case.steps:
        where += f", among the {kept} whose history was kept"
    where = f", {where}" if result.case.steps > 1 else ""
    yield gallery.add("quantity_paths", plots.quantity_paths(result), f"Quantities{where}.")
    yield gallery.add("price_paths", plots.price_paths(result), "Prices in the same rounds.")
    yield from _best_responses(result, gallery)
    if result.case.steps > 1:
        film = plots.animate(result, gallery.folder / "settling.gif")
        caption = "The price curve, round by round."
        yield Fold("Watch the prices settle", [Picture(film, caption)])


def _best_responses(result: Result, gallery: Gallery) -> Iterator[Block]:
    if result.case.steps > MOST_RESPONSE_STEPS or len(result.owners) < 2:
        return
    if ac_lines(result):  # with the flows held, two firms on a network seldom meet
        return
    try:
        ax = plots.best_responses(result, points=15)
    except InputError as error:  # saved results do not hold the code of users' types
        yield f"Best-response curves are not drawn: {error}"
        return
    caption = (
        "Two firms' best responses to each other, with all other firms at their final quantities."
        " The others were moving too, so the early rounds need not lie on the curves."
    )
    yield gallery.add("best_responses", ax, caption)
