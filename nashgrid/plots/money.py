"""Who gains."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nashgrid.market.sizing.result import Sizing
from nashgrid.plots import style
from nashgrid.plots.choices import Run, baseline, drawable, marked, result_of
from nashgrid.text.network_tables import ac_lines, owner_table
from nashgrid.text.words import horizon

MOST_BARS = 15


def gains(run: Run, ax: Axes | None = None) -> Axes:
    """Each owner's expected profit. For a sizing, what they and consumers gain by it."""
    result, room = result_of(run), style.rows_that_fit(ax, MOST_BARS)
    if isinstance(run, Sizing) and baseline(run):
        title, what = f"Who gains from the {run.means}", "change in expected profit or surplus"
        surplus = run.accounts.set_index("item").change["consumer_surplus"]
        firms = run.firms
        owners = firms.owner.mask(firms.firm.isin(ac_lines(result)), "AC lines")
        bars = [("consumers", surplus), *_largest(firms.groupby(owners).change.sum(), room)]
    else:
        title, what = "Profit by owner", "expected profit"
        bars = _largest(owner_table(result).set_index("owner").profit, room)
    money = drawable([value for _, value in bars])
    most = np.nan_to_num(abs(money)).max()
    scale, unit = next(
        (scale, unit)
        for scale, unit in ((1e9, "$ billion"), (1e6, "$ million"), (1e3, "$ thousand"), (1, "$"))
        if most >= max(2 * scale, 1e5) or scale == 1
    )
    money = np.nan_to_num(np.where(abs(money) < 1e-6 * most, 0, money)) / scale
    ax = style.axes(ax, style.size_for_rows(len(bars)))
    colours = [style.RED if value < 0 else style.BLUE for value in money]
    drawn = ax.barh(range(len(bars)), money, height=0.7, color=colours)
    labels = [style.number(round(x) if abs(x) > 100 else float(f"{x:.3g}")) for x in money]
    ax.bar_label(drawn, labels, padding=3, **style.font(8.5))
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    margin = 0.14 * (np.ptp([0, *money]) or 1)  # for the labels
    ax.set_xlim(min(money.min(), 0) - margin * (money.min() < 0), max(money.max(), 0) + margin)
    style.name_rows(ax, [name for name, _ in bars])
    return style.finish(
        ax, marked(title, result), f"{what} over {horizon(result)}, {unit}", key=False
    )


def _largest(money: pd.Series, room: int) -> list[tuple[str, float]]:
    """The largest sums either way, in order, and one more for the mean of the rest."""
    count = len(money) if len(money) <= room else room - 1
    money = money.sort_values(key=abs, ascending=False, kind="stable")
    bars = list(money.iloc[:count].sort_values(ascending=False, kind="stable").items())
    rest = money.iloc[count:]
    return [*bars, (f"mean of {len(rest)} others", rest.mean())] if len(rest) else bars
