"""One look for every figure.

The look is set on each figure's own parts, so matplotlib's settings are never touched. Figures are
made without pyplot: they need no screen, and are freed like any other object.
"""

import io
import textwrap
import unicodedata
from collections.abc import Sequence
from functools import cache
from os import PathLike
from typing import Any

import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.image import AxesImage
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.ticker import (
    AutoLocator,
    FixedLocator,
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullLocator,
    ScalarFormatter,
)
from matplotlib.transforms import offset_copy
from numpy.typing import ArrayLike
from PIL import Image

# Okabe and Ito's colours, which stay distinct under each common kind of colour blindness.
BLUE, RED, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, YELLOW, INK = "#CC79A7", "#56B4E9", "#F0E442", "#222222"
GREY, PALE = "#808080", "#E4E4E4"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK)
DASHES = ("-", "--", ":", "-.")
HEAT = "viridis"
LIMIT: dict[str, Any] = {"color": RED, "linestyle": "--", "linewidth": 1.3}
"""The pen for a cap that is to be met."""
CAPACITY: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 1.1, "zorder": 1.8}
"""The pen for a bound that is only there for reference."""

PRICE = "price, $/MWh"
SIZE = (7.5, 3.6)
"""Of one panel, in inches."""
DPI = 130

# Fonts for the scripts that matplotlib's own lacks, as Windows, macOS and Linux name them.
_OTHER_FONTS = (
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI"),
    *("Arial Unicode MS", "Hiragino Sans", "Noto Sans CJK JP", "Droid Sans Fallback"),
)


class _Panel(Axes):
    """Axes that show their figure when they end a notebook's cell."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        figure_of(self).savefig(image, format="png", dpi=100)
        return image.getvalue()


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None, **grid: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of `size` inches, and its panels row by row. `grid` goes to `Figure.subplots`."""
    size = size or (SIZE[0] * (1 + columns) / 2, SIZE[1] * (1 + 3 * rows) / 4)
    figure = Figure(figsize=size, dpi=DPI, layout="constrained")
    FigureCanvasAgg(figure)
    panels = figure.subplots(
        rows, columns, squeeze=False, subplot_kw={"axes_class": _Panel}, **grid
    )
    return figure, list(panels.flat)


def column(rows: int, size: tuple[float, float]) -> list[Axes]:
    """The panels of a new figure, one above another. Their simpler layout takes half the time."""
    figure = Figure(figsize=size, dpi=DPI, layout=TightLayoutEngine(pad=0.5, h_pad=1.2))
    FigureCanvasAgg(figure)
    return [figure.add_subplot(rows, 1, row + 1, axes_class=_Panel) for row in range(rows)]


def axes(ax: Axes | None = None, size: tuple[float, float] = SIZE) -> Axes:
    """The caller's Axes, or else those of a new figure."""
    return column(1, size)[0] if ax is None else ax


def figure_of(drawn: Axes | Figure) -> Figure:
    return drawn if isinstance(drawn, Figure) else drawn.figure.figure


def inches(ax: Axes) -> tuple[float, float]:
    """About how wide and high a panel is."""
    width, height = ax.get_position().size * figure_of(ax).get_size_inches()
    return width, height


def size_for_rows(count: int, each: float = 0.22) -> tuple[float, float]:
    """The size of a figure that has a row for each of so many names."""
    return SIZE[0], max(1.3 + each * count, 2.2)


def save_figure(drawn: Axes | Figure, path: str | PathLike[str], dpi: float = DPI) -> None:
    """Write a figure, in the format that the file's suffix names."""
    figure_of(drawn).savefig(path, dpi=dpi)


def pixels(figure: Figure, redraw: bool = True) -> Image.Image:
    """A figure that was made here, as an image."""
    canvas: Any = figure.canvas
    if redraw:
        canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def pen(index: int, **more: Any) -> dict[str, Any]:
    """The colour and dashes of one line among several, with any `more` keywords for it."""
    lap, place = divmod(index, len(COLOURS))
    dashes = DASHES[lap % len(DASHES)]
    return {"color": COLOURS[place], "linestyle": dashes, "linewidth": 1.6, **more}


def finish(
    ax: Axes,
    title: str = "",
    x: str = "",
    y: str = "",
    key: bool | Sequence[Artist] = True,
    gap: float = 0,
) -> Axes:
    """Give drawn Axes the look, their words and a legend. The words are shown as they are.

    `key` is the artists to list in the legend: by default all that have a label. It stands to
    the right of the Axes, and `gap` points further.
    """
    width, height = inches(ax)
    if isinstance(ax.yaxis.get_major_locator(), FixedLocator):  # long names push the panel aside
        longest = max((len(label.get_text()) for label in ax.get_yticklabels()), default=0)
        width -= 0.08 * max(longest - 8, 0)
    ax.set_title(_wrapped(title, 11.5 * width), loc="left", **font(10.5), fontweight="bold", y=1)
    ax.set_xlabel(_wrapped(x, 15 * width), **font())
    ax.set_ylabel(_wrapped(y, 15 * height), **font())
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelsize=9, labelfontfamily=_families())
    ax.set_axisbelow(True)
    if not ax.images:
        ax.grid(color=PALE, linewidth=0.7)
    for axis in (ax.xaxis, ax.yaxis):
        if type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(_tick)
        if type(axis.get_major_locator()) is AutoLocator:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    handles = ax.get_legend_handles_labels()[0] if key is True else list(key or ())
    if handles:
        legend = ax.legend(handles=handles, loc="upper left", frameon=False, fontsize=9)
        legend.set_bbox_to_anchor(
            (1, 1), offset_copy(ax.transAxes, figure_of(ax), gap, 0, "points")
        )
        for text in legend.get_texts():
            text.set(**font(9))
    return ax


def include_zero(ax: Axes) -> None:
    """Stretch the y axis to zero, so that heights compare and rounding errors stay flat."""
    ax.update_datalim([(0, 0)], updatex=False)
    ax.autoscale_view(scalex=False)


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Label the rows 0, 1, 2... from the top."""
    ax.set_yticks(range(len(names)), [literal(name) for name in names], **font(9))
    ax.set_ylim(len(names) - 0.5, -0.5)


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
    if along == "y" and high - low < 1e-3 * abs(high):
        include_zero(ax)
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
    bar = figure_of(ax).colorbar(image, ax=ax, pad=0.02, aspect=25, format=FuncFormatter(_tick))
    if isinstance(image.norm, LogNorm):
        _log_ticks(bar.ax.yaxis)
    bar.set_label(_wrapped(words, 15 * inches(ax)[1]), **font())
    bar.ax.tick_params(color=GREY, labelsize=9, labelfontfamily=_families())
    bar.ax.spines[:].set_visible(False)


def font(size: float = 9.5) -> dict[str, Any]:
    """Keywords for any text that is added to a plot."""
    return {"fontsize": size, "fontfamily": _families(), "usetex": False, "parse_math": True}


def number(value: float) -> str:
    """A tick's label, whole in itself: no offset or power of ten stands at the axis's end."""
    if abs(value) < 1e-12:
        return "0"
    text = f"{value:,.10g}" if 1e-4 <= abs(value) < 1e10 else f"{value:.4g}"
    return text.replace("-", "\N{MINUS SIGN}")


def short(name: object, width: int = 28) -> str:
    """A name on one line, cut in the middle if it is long, since names often differ at the end."""
    text = " ".join(str(name).split())
    head, tail = width // 2, (width - 1) // 2
    return text if len(text) <= width else f"{text[:head]}\N{HORIZONTAL ELLIPSIS}{text[-tail:]}"


def literal(name: object, width: int = 28) -> str:
    """A name as the label of a line or a tick: shortened, and never read as mathematics."""
    text = _escaped(short(_drawable(str(name)), width))
    # A legend leaves out labels that start with an underscore.
    return "\N{ZERO WIDTH SPACE}" * text.startswith("_") + text


def _tick(value: float, _: object = None) -> str:
    return number(value)


def _log_ticks(axis: Axis) -> None:
    # Matplotlib's own labels are typeset as mathematics, which takes longer than all the rest.
    axis.set_major_locator(LogLocator(numticks=8))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_power)


def _power(value: float, _: object = None) -> str:
    power = round(np.log10(value))
    if 0 <= power <= 5 or not np.isclose(value, 10.0**power, atol=0):
        return number(value)
    return "10" + str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def _wrapped(text: str, width: float) -> str:
    return _escaped(textwrap.fill(_drawable(text), max(int(width), 20)))


def _escaped(text: str) -> str:
    return text.replace("$", r"\$")


def _drawable(text: str) -> str:
    """Characters that no font here can draw are spelt out, so that names stay distinct."""
    return "".join(c if _has_glyph(c) else ascii(c)[1:-1] for c in " ".join(text.split()))


def _has_glyph(character: str) -> bool:
    if character.isascii():
        return character.isprintable()
    if unicodedata.category(character).startswith("C"):
        return False
    files = (font_manager.findfont(FontProperties(family=[name])) for name in _families())
    return any(font_manager.get_font(file).get_char_index(ord(character)) for file in files)


@cache
def _families() -> tuple[str, ...]:
    installed = font_manager.get_font_names()
    return ("DejaVu Sans", *(name for name in _OTHER_FONTS if name in installed))
