"""Log scales and colour bars."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import Collection
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.image import AxesImage
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from nashgrid.plots import style

SPIKE = 20
"""A price this many times the usual one would flatten the rest on a linear scale."""


def price_norm(price: ArrayLike) -> Normalize:
    """Linear, or logarithmic if there are spikes. Near zero it is linear all the same."""
    known = np.asarray(price)[np.isfinite(price)]
    usual = max(float(np.median(abs(known))), 0.01) if known.size else 1.0
    if abs(known).max(initial=0) <= SPIKE * usual:
        return Normalize()
    if known.min() > min(usual / 100, 1):
        return LogNorm()
    return SymLogNorm(min(10.0 ** round(float(np.log10(usual))), 100))


def price_axis(ax: Axes, price: ArrayLike, along: str = "y") -> str:
    """Scale an axis as `price_norm` would, and return its words."""
    norm = price_norm(price)
    if isinstance(norm, LogNorm):
        log_scale(ax, along)
    elif isinstance(norm, SymLogNorm):
        getattr(ax, f"set_{along}scale")("symlog", linthresh=norm.linthresh)
        ax.autoscale_view()
        _signed_ticks(getattr(ax, f"{along}axis"), norm.linthresh)
    else:
        style.include_zero(ax, along)
        return style.PRICE
    return f"{style.PRICE} (log scale)"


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


def colour_bar(ax: Axes, image: AxesImage | Collection, words: str) -> None:
    """The scale of a heat map."""
    place: dict[str, Any] = {"ax": ax, "pad": 0.02}
    if isinstance(ax, style.Panel):
        place = {"cax": ax.inset_axes((1.02, 0, 0.025, 1))}
    bar = style.figure_of(ax).colorbar(image, **place, format=FuncFormatter(style.tick))
    if isinstance(image.norm, LogNorm):
        _log_ticks(bar.ax.yaxis)
    elif isinstance(image.norm, SymLogNorm):
        _signed_ticks(bar.ax.yaxis, image.norm.linthresh)
    bar.set_label(style.wrapped(words, 15 * style.inches(ax)[1]), **style.font())
    bar.ax.tick_params(color=style.GREY, labelsize=9, labelfontfamily=style.families())
    bar.ax.spines[:].set_visible(False)


def _log_ticks(axis: Axis) -> None:
    # Matplotlib's own labels are typeset as mathematics, which takes longer than all the rest.
    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(LogLocator(subs=_multiples(np.log10(high / low)), numticks=8))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_power)


def _multiples(decades: float) -> tuple[int, ...]:
    """Where the ticks stand in each decade, so that there are about ten in all."""
    return (1, 2, 5) if decades <= 3.5 else (1, 3) if decades <= 5.5 else (1,)


def _signed_ticks(axis: Axis, linear_up_to: float) -> None:
    low, high = axis.get_view_interval()
    first, last = round(np.log10(linear_up_to)), int(np.log10(max(-low, high)))
    powers = 10.0 ** np.arange(last, first - 1, -1 - (last - first) // 6)[::-1]
    # The linear part is as tall as one decade on each side of zero.
    ends = abs(np.array([low, high])) / linear_up_to
    decades = np.where(ends > 1, 1 + np.log10(np.maximum(ends, 1)), ends).sum()
    multiples = _multiples(decades)
    ticks = [*([linear_up_to / 2] if len(multiples) > 1 else []), *np.outer(powers, multiples).flat]
    axis.set_major_locator(FixedLocator([*(-tick for tick in reversed(ticks)), 0, *ticks]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(style.tick)


def _power(value: float, _: object = None) -> str:
    power = round(np.log10(value))
    if 0 <= power <= 5 or not np.isclose(value, 10.0**power, atol=0):
        return style.number(value)
    return "10" + str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
