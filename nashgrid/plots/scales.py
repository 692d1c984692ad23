"""Log scales and colour bars."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm
from matplotlib.image import AxesImage
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from nashgrid.plots import style


def spans_decades(values: ArrayLike) -> bool:
    """Whether the values need a log scale, and allow one."""
    known = np.asarray(values)[np.isfinite(values)]
    return bool(known.size and known.min() > 0 and known.max() > 50 * known.min())


def fit_scale(ax: Axes, words: str, along: str = "y") -> str:
    """Use a log scale if what has been drawn needs one. Returns the axis's words, amended."""
    low, high = getattr(ax.dataLim, f"interval{along}")
    if spans_decades([low, high]):
        log_scale(ax, along)
        return f"{words} (log scale)"
    if high - low < 1e-3 * abs(high):
        style.include_zero(ax, along)
    return words


def log_scale(ax: Axes, along: str = "y") -> None:
    ax.set(**{f"{along}scale": "log"})
    _log_ticks(getattr(ax, f"{along}axis"))


def zero_at(ax: Axes, foot: float) -> None:
    """End a log scale at this power of ten, which stands for zero."""
    top = max(ax.dataLim.y1, 10 * foot)
    powers = MaxNLocator(7, integer=True).tick_values(np.log10(foot), np.log10(top))
    least = np.log10(foot) + max(0.6 * (powers[1] - powers[0]), 0.5)
    ticks = [10.0**power for power in powers if least < power <= np.log10(top)]
    ax.set_yticks([foot, *ticks], ["\N{ALMOST EQUAL TO} 0", *map(_power, ticks)])


def colour_bar(ax: Axes, image: AxesImage, words: str) -> None:
    """The scale of a heat map."""
    place: dict[str, Any] = {"ax": ax, "pad": 0.02}
    if isinstance(ax, style.Panel):
        place = {"cax": ax.inset_axes((1.02, 0, 0.025, 1))}
    bar = style.figure_of(ax).colorbar(image, **place, format=FuncFormatter(style.tick))
    if isinstance(image.norm, LogNorm):
        _log_ticks(bar.ax.yaxis)
    bar.set_label(style.wrapped(words, 15 * style.inches(ax)[1]), **style.font())
    bar.ax.tick_params(color=style.GREY, labelsize=9, labelfontfamily=style.families())
    bar.ax.spines[:].set_visible(False)


def _log_ticks(axis: Axis) -> None:
    # Matplotlib's own labels are typeset as mathematics, which takes longer than all the rest.
    axis.set_major_locator(LogLocator(numticks=8))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_power)


def _power(value: float, _: object = None) -> str:
    power = round(np.log10(value))
    if 0 <= power <= 5 or not np.isclose(value, 10.0**power, atol=0):
        return style.number(value)
    return "10" + str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
