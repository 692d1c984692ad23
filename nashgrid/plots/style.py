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

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import ScalarFormatter

# Okabe and Ito's colours, which stay distinct under each common kind of colour blindness.
BLUE, RED, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, YELLOW, INK = "#CC79A7", "#56B4E9", "#F0E442", "#222222"
GREY, PALE = "#808080", "#E4E4E4"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK)
DASHES = ("-", "--", ":", "-.")
HEAT = "viridis"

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


def axes(ax: Axes | None = None, size: tuple[float, float] = SIZE) -> Axes:
    """The caller's Axes, or else those of a new figure."""
    return new_figure(size=size)[1][0] if ax is None else ax


def figure_of(drawn: Axes | Figure) -> Figure:
    return drawn if isinstance(drawn, Figure) else drawn.figure.figure


def save_figure(drawn: Axes | Figure, path: str | PathLike[str], dpi: float = DPI) -> None:
    """Write a figure, in the format that the file's suffix names."""
    figure_of(drawn).savefig(path, dpi=dpi)


def pen(index: int) -> dict[str, Any]:
    """The colour and dashes of one line among several."""
    lap, place = divmod(index, len(COLOURS))
    return {"color": COLOURS[place], "linestyle": DASHES[lap % len(DASHES)], "linewidth": 1.6}


def finish(
    ax: Axes, title: str = "", x: str = "", y: str = "", key: bool | Sequence[Artist] = True
) -> Axes:
    """Give drawn Axes the look, their words and a legend. The words are shown as they are.

    `key` is the artists to list in the legend: by default all that have a label.
    """
    width, height = ax.get_position().size * figure_of(ax).get_size_inches()
    ax.set_title(_wrapped(title, 12 * width), loc="left", **font(10.5), fontweight="bold", y=1)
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
            axis.set_major_formatter(lambda value, _: number(value))
    handles = ax.get_legend_handles_labels()[0] if key is True else list(key or ())
    if handles:
        legend = ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        for text in legend.get_texts():
            text.set(**font(9))
    return ax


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
