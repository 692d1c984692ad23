"""Prices other than that of energy."""

from matplotlib.axes import Axes

from nashgrid.agents.errors import InputError
from nashgrid.market.results.products import markets_of
from nashgrid.plots import style
from nashgrid.plots.choices import Run, marked, one_of, result_of
from nashgrid.plots.timeline import Timeline


def reserve_prices(
    run: Run, ax: Axes | None = None, *, market: str | None = None, steps: range | None = None
) -> Axes:
    """A reserve's price through time in each scenario. By default the first reserve."""
    result = result_of(run)
    if not (names := markets_of(result.case, capacity=False)):
        raise InputError("The case has no reserves, so there are no prices of them to draw.")
    market = names[0] if market is None else names[one_of("reserve", market, names)]
    time, ax = Timeline(result.case, steps), style.axes(ax)
    key = time.scenarios(ax, result.market_price[market])
    title = marked(f"Price of the reserve {style.short(market)}", result)
    return time.finish(ax, title, "price, $ per MW and hour", key)
