"""How a figure answers to the keys of a sweep."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nashgrid.agents.errors import InputError
from nashgrid.market.results.accounts import UNITS
from nashgrid.plots import style
from nashgrid.plots.scales import colour_bar
from nashgrid.scenarios.case.faults import suggestion
from nashgrid.scenarios.studies.sweeps import Sweep
from nashgrid.scenarios.studies.sweeps.plan import DRAW
from nashgrid.text.words import column_words, main_columns

WORDS = {
    "total_storage": ("Storage needed", "MWh"),
    "annual_cost": ("Cost of the storage", "$ a year"),
    "mean_price": ("Mean price", "$/MWh"),
    "peak_price": ("Peak price", "$/MWh"),
    "max_price_std": ("Largest standard deviation of price", "$/MWh"),
    "welfare_change": ("Change in welfare", "$"),
    "consumer_surplus_change": ("Change in consumers' surplus", "$"),
}
KINDS = {"storage": "MWh", "profit": "$", "power": "MW"} | {
    name: unit for name, (_, unit) in WORDS.items()
}
KEY_UNITS = {
    **dict.fromkeys(("energy", "max_energy"), "MWh"),
    **dict.fromkeys(("capacity", "reverse_capacity", "contract", "load", "extra_load"), "MW"),
    **dict.fromkeys(("cost", "price", "price_cap", "floor", "alpha", "intercept"), "$/MWh"),
    **dict.fromkeys(("ramp_up", "ramp_down"), "MW per hour"),
    **dict.fromkeys(("minimum", "inflow", "power", "max_power", "max_capacity", "reserve"), "MW"),
    **dict.fromkeys(("capacity_cost", "power_cost"), "$/MW-year"),
    "reservoir": "MWh",
    "energy_cost": "$/MWh-year",
    "reserve_cost": "$/MW/h",
}
PRICE_UNITS = {
    "firms": "$/MWh",
    "nodes": "$/MWh",
    "reserves": "$/MW/h",
    "capacity_markets": "$/MW-year",
}
MOST_TICKS = 9


def sweep(result: Sweep, ax: Axes | None = None, *, column: str | None = None) -> Axes:
    """A column of a sweep's table: by default the storage needed, or else the mean price.

    One key gives a line. Two give a line for each value of one, or a heat map if both have many.
    Draws of wind give a median and a band, or on their own a dot each. Failed points are crosses.
    """
    if not isinstance(result, Sweep):
        raise InputError(f"This plot needs the result of `sweep`, not {result!r:.60}.")
    table = result.table
    column = column or ("total_storage" if result.sized else "mean_price")
    if not (table.status == "ok").any():
        raise InputError("No point of the sweep has an answer to draw.")
    if faults := unknown_columns(result, [column]):
        raise InputError(*faults.values())
    values = table[column].astype(float).where(table.status == "ok")
    if values.max() - values.min() < 1e-6 * values.abs().max():  # or rounding would fill the axis
        values = values.where(values.isna(), values.mean())
    keys = _keys(result, table)
    title = WORDS.get(column, (column.replace("_", " ") if column in UNITS else column,))[0]
    unit = UNITS.get(column) or KINDS.get(column.partition(".")[0], "")
    if named := column_words(column):
        title, unit = named
    ax = style.axes(ax)
    if not keys:
        ax.plot(table.get("wind_mwh", values), values, "o", color=style.BLUE, ms=4, alpha=0.6)
        return style.finish(ax, f"{title} in each draw", "available wind, MWh", unit)
    if DRAW in result.keys:
        title += f": the median of {table[DRAW].nunique():,} draws"
    if len(keys) == 2 and table[keys[1]].nunique() > len(style.COLOURS):
        _heat_map(ax, table[keys[0]], table[keys[1]], values, unit)
        return style.finish(ax, title, _with_unit(keys[0]), _with_unit(keys[1]), key=False)
    _lines(ax, table, keys, values)
    title += ", and 10% to 90%" if DRAW in result.keys else ""
    style.finish(ax, title, _with_unit(keys[0]), unit)
    if len(keys) == 2 and (legend := ax.get_legend()):
        legend.set_title(style.literal(keys[1]))
        legend.get_title().set(**style.font(9))
    return ax


def overview(result: Sweep, columns: Sequence[str] = ()) -> Figure:
    """A panel for each column: by default, the main figures."""
    if not columns:
        table = result.table
        columns = [name for name in WORDS if name in table and table[name].fillna(0).any()][:3]
        columns += main_columns(table)[:2]
    columns = columns or ["mean_price"]
    figure, panels = style.new_figure(rows=len(columns))
    for ax, column in zip(panels, columns, strict=True):
        sweep(result, ax, column=column)
    return figure


def unknown_columns(result: Sweep, columns: Sequence[str]) -> dict[str, str]:
    """Those that cannot be drawn, each with the reason."""
    numbers = list(result.table.select_dtypes("number"))
    return {
        column: f"The sweep has no column of numbers named {column!r}."
        f" {suggestion(column, numbers, 'columns')}"
        for column in columns
        if column not in numbers
    }


def _keys(result: Sweep, table: pd.DataFrame) -> list[str]:
    """The keys to draw against. The one for the horizontal axis comes first."""
    keys = [key for key in result.keys if key != DRAW]
    moving = [key for key in keys if table[key].nunique() > 1]
    if len(moving) > 2:
        raise InputError(f"A plot shows one or two keys, and this sweep varies {len(moving)}.")
    moving.sort(key=lambda key: (-table[key].nunique(), not _is_numeric(table[key])))
    return moving or ([] if DRAW in result.keys else keys[:1])


def _with_unit(key: str) -> str:
    """A key is as firms.gas.cost, perhaps with a scenario after it. A factor has no unit."""
    table, _, name, *_ = *key.split("."), "", ""
    unit = KEY_UNITS.get(name)
    if table not in PRICE_UNITS or not unit or key.endswith("(factor)"):
        return key
    return f"{key}, {PRICE_UNITS[table] if unit == '$/MWh' else unit}"


def _lines(ax: Axes, table: pd.DataFrame, keys: Sequence[str], values: pd.Series) -> None:
    numeric = _is_numeric(across := table[keys[0]])
    places, levels = _places(across)
    x = across if numeric else pd.Series(places)
    lines, names = _places(table[keys[1]]) if len(keys) == 2 else (np.zeros(len(table)), [None])
    for index, name in enumerate(names):
        groups = values[lines == index].groupby(x)
        low, middle, high = (groups.quantile(share) for share in (0.1, 0.5, 0.9))
        pen = style.pen(index)
        if not numeric:
            pen["linestyle"] = "none"
        at = middle.index + (0 if numeric else 0.06 * (index - (len(names) - 1) / 2))
        label = None if name is None else _label(name)
        ax.plot(at, middle, **pen, marker="o", ms=4 if len(at) <= 40 else 1.5, label=label)
        if DRAW in table and numeric:
            ax.fill_between(at, low, high, color=pen["color"], alpha=0.15, linewidth=0)
        elif DRAW in table:
            ax.vlines(at, low, high, color=pen["color"], alpha=0.5)
    if len(failed := x[table.status != "ok"].unique()):
        edge: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(failed, np.zeros(len(failed)), "x", color=style.INK, label="no answer", **edge)
    if not numeric:
        ax.set_xticks(*_ticks(levels))
        ax.set_xlim(-0.5, len(levels) - 0.5)


def _heat_map(ax: Axes, x: pd.Series, y: pd.Series, values: pd.Series, unit: str) -> None:
    (columns, across), (rows, up) = _places(x), _places(y)
    cells = values.groupby([rows, columns]).median().unstack().to_numpy()
    image = ax.imshow(cells, cmap=style.HEAT, origin="lower", aspect="auto")
    ax.plot(*np.nonzero(np.isnan(cells))[::-1], "x", color=style.INK, ms=4)
    ax.set_xticks(*_ticks(across))
    ax.set_yticks(*_ticks(up))
    colour_bar(ax, image, unit)


def _places(column: pd.Series) -> tuple[Any, list[Any]]:
    """Each value's place among the distinct ones: numbers in order, and words as given."""
    places, levels = pd.factorize(column, sort=_is_numeric(column))
    return places, list(levels)


def _ticks(levels: Sequence[Any]) -> tuple[range, list[str]]:
    places = range(0, len(levels), -(-len(levels) // MOST_TICKS))
    return places, [_label(levels[place], max(80 // len(places), 10)) for place in places]


def _label(value: Any, width: int = 28) -> str:
    return style.number(value) if isinstance(value, float) else style.literal(value, width)


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf" and bool(np.isfinite(column).all())
