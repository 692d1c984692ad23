"""What an owner that is averse to risk stands to earn."""

import numpy as np
from matplotlib.axes import Axes

from nashgrid.agents.errors import InputError
from nashgrid.plots import style
from nashgrid.plots.choices import Run, drawable, marked, one_of, result_of
from nashgrid.text.aversion_tables import profits
from nashgrid.text.words import horizon


def scenario_profits(run: Run, ax: Axes | None = None, *, owner: str | None = None) -> Axes:
    """An averse owner's profit in each scenario, the worst first. By default the first owner."""
    result = result_of(run)
    if not (names := list(result.risk_weights_by_owner)):
        raise InputError("The case has no `risk_aversion`, so no owner has a tail to draw.")
    owner = names[0] if owner is None else names[one_of("averse owner", owner, names)]
    _, profit, likely, _ = profits(result, owner).to_numpy().T
    profit, edges = drawable(profit.astype(float)), np.append(0, likely.astype(float).cumsum())
    own, ax = result.risk_premiums.set_index("owner").loc[owner], style.axes(ax)
    ax.stairs(profit, edges, fill=True, color=style.SKY, label="profit in a scenario")
    tail = np.minimum(edges, 100 * own["tail"])
    ax.stairs(profit, tail, fill=True, color=style.ORANGE, label="the tail that it fears")
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    ax.axhline(own.expected_profit, color=style.INK, linewidth=1.4, label="expected profit")
    worth, label = own.risk_adjusted_profit, "less its risk premium"
    ax.axhline(worth, color=style.RED, linewidth=1.4, linestyle="--", label=label)
    ax.set_xlim(0, 100)
    title = marked(f"Profit of {style.short(owner)} by scenario", result)
    money = f"profit over {horizon(result)}, $"
    return style.finish(ax, title, "probability, % from the worst scenario to the best", money)
