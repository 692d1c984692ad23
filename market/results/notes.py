"""What a reader should know of the assumptions behind a result."""

from collections.abc import Iterator, Sequence

from nashgrid.agents.investment import HOURS_A_YEAR
from nashgrid.market.engine.problem.setup import Setup
from nashgrid.market.results.observed import SAME_BIDS, observed_nodes
from nashgrid.market.results.outcome import FirmOutcome, Outcome
from nashgrid.market.results.risk import headline_nodes, headline_prices

SELDOM = 0.5  # a line that is full for less than this share of the time joins its ends
FEW_HOURS = 24 * 7


def assumptions(case: Setup, outcome: Outcome) -> Iterator[str]:
    if observed := observed_nodes(case):
        yield SAME_BIDS.format(some(observed))
    if lines := _open_lines(case, outcome):
        yield (
            f"Strategic firms face lines that are seldom full ({some(lines)}), and their mark-ups"
            " rest on taking the flows as given. If such nodes are one market to them, give those"
            " nodes the same `zone`."
        )
    if fixed := [name for name, market in case.markets.items() if not market.buyer.sloped]:
        yield f"Demand is fixed in {some(fixed)}, so every firm takes the price there."
    counted = set(headline_nodes(case))
    if left_out := [name for name in case.nodes if name not in counted]:
        yield (
            f"Headline prices and risk measures leave out {some(left_out)}, where no electricity"
            " is consumed."
        )
    never, price = case.probabilities == 0, headline_prices(case, outcome.price)
    if never.any() and price[never].max() > price[~never].max():
        yield "The peak price is that of a scenario of probability 0."
    if stores := _drawn_down(case, outcome):
        yield f"Prices and profits count free energy, which `initial_level` gives {some(stores)}."
    if stores := [name for name in stores if _new_energy(outcome.outcomes[name])]:
        yield (
            f"Each MWh that is built at {some(stores)} brings more free energy, which overstates"
            " what is worth building. Use `cyclic = true` in place of `initial_level`."
        )
    capacity = any(market.product == "capacity" for market in case.markets.values())
    if capacity or any(firm.investment for firm in outcome.outcomes.values()):
        yield stands_for_a_year(case)


def stands_for_a_year(case: Setup) -> str:
    hours = case.steps * case.step_hours
    text = f"In annual figures, the horizon of {hours:,g} hours stands for the whole year."
    if hours * len(case.scenarios) < FEW_HOURS:
        text += (
            f" That repeats it {HOURS_A_YEAR / hours:,.0f} times: if these hours are tighter"
            " than usual, investment and its earnings are overstated."
        )
    return text


def some(names: Sequence[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def _drawn_down(case: Setup, outcome: Outcome) -> list[str]:
    """The stores and reservoirs that end with less than they were given."""
    names = []
    for name, firm in outcome.outcomes.items():
        spec = case.firms[name]
        size = spec.values.get("energy") if firm.role == "storage" else spec.key("reservoir")
        if size is not None and "level" in firm.schedule and spec.values.get("initial_level"):
            given = spec.values["initial_level"] * (size + _new_energy(firm))
            names += [name] * bool(firm.schedule["level"][:, -1].min() < 0.99 * given - 1e-6)
    return names


def _new_energy(firm: FirmOutcome) -> float:
    return round(firm.investment["energy"].built, 3) if "energy" in firm.investment else 0.0


def _open_lines(case: Setup, outcome: Outcome) -> list[str]:
    if any(node.zone not in ("", name) for name, node in case.nodes.items()):
        return []
    strategic = {
        node
        for name, firm in outcome.outcomes.items()
        if case.firms[name].values["conduct"] and firm.role != "transmission"
        for node in firm.injections
    }
    noise, lines = 1e-5 * abs(outcome.price).mean(), []
    for name, line in outcome.outcomes.items():
        if line.congestion is not None and strategic & line.injections.keys():
            in_service = (line.spare > 0) | (next(iter(line.injections.values())) != 0)
            free = in_service & (line.congestion <= noise)
            if case.probabilities @ free.mean(1) > 1 - SELDOM:
                lines.append(name)
    return lines
