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
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.ticker import (
    AutoLocator,
    FixedLocator,
    MaxNLocator,
    ScalarFormatter,
)
from matplotlib.transforms import offset_copy
from PIL import Image

from nashgrid.agents.errors import InputError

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
LETTER = 0.073
"""The width of a letter in a label, in inches."""

# Fonts for the scripts that matplotlib's own lacks, as Windows, macOS and Linux name them.
_OTHER_FONTS = (
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI"),
    *("Arial Unicode MS", "Hiragino Sans", "Noto Sans CJK JP", "Droid Sans Fallback"),
)


class Panel(Axes):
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
    panels = figure.subplots(rows, columns, squeeze=False, subplot_kw={"axes_class": Panel}, **grid)
    return figure, list(panels.flat)


def column(rows: int, size: tuple[float, float]) -> list[Axes]:
    """The panels of a new figure, one above another. Their simpler layout takes half the time."""
    # Given a `rect`, even the default, the engine measures every label twice.
    layout = TightLayoutEngine(pad=0.5, h_pad=1.2, rect=None)  # type: ignore[arg-type]
    figure = Figure(figsize=size, dpi=DPI, layout=layout)
    FigureCanvasAgg(figure)
    return [figure.add_subplot(rows, 1, row + 1, axes_class=Panel) for row in range(rows)]


def axes(ax: Axes | None = None, size: tuple[float, float] = SIZE) -> Axes:
    """The caller's Axes, or else those of a new figure."""
    if not isinstance(ax, Axes | None):
        raise InputError(
            f"A plot's second argument is a matplotlib Axes, not {ax!r:.60}."
            ' Give other options by name, as node="SA".'
        )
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


def rows_that_fit(ax: Axes | None, most: int) -> int:
    """How many names the caller's Axes have room for. A new figure is made tall enough."""
    return most if ax is None else min(max(int(inches(ax)[1] / 0.17), 3), most)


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
    the right of the Axes, and `gap` points further, if the figure's layout will make room there.
    """
    width, height = inches(ax)
    if isinstance(ax.yaxis.get_major_locator(), FixedLocator):  # long names push the panel aside
        longest = max((breadth(label.get_text()) for label in ax.get_yticklabels()), default=0)
        width -= LETTER * max(longest - 8, 0)
    ax.set_title(wrapped(title, 11.3 * width), loc="left", **font(10.5), fontweight="bold", y=1)
    ax.set_xlabel(wrapped(x, 15 * width), **font())
    ax.set_ylabel(wrapped(y, 13 * height), **font())
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelsize=9, labelfontfamily=families())
    ax.set_axisbelow(True)
    if not ax.images:
        ax.grid(color=PALE, linewidth=0.7)
    for axis in (ax.xaxis, ax.yaxis):
        if type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(tick)
        if type(axis.get_major_locator()) is AutoLocator:
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    handles = ax.get_legend_handles_labels()[0] if key is True else list(key or ())
    if handles:
        _legend(ax, handles, gap)
    return ax


def include_zero(ax: Axes, along: str = "y") -> None:
    """Stretch an axis to zero, so that heights compare and rounding errors stay flat."""
    reach = abs(getattr(ax.dataLim, f"interval{along}")).max()
    ends = [(0, 0)] if reach > 1e-8 else [(-1, -1), (1, 1)]
    ax.update_datalim(ends, updatex=along == "x", updatey=along == "y")
    ax.autoscale_view(scalex=along == "x", scaley=along == "y")


def name_rows(ax: Axes, names: Sequence[str]) -> None:
    """Label the rows 0, 1, 2... from the top."""
    ax.set_yticks(range(len(names)), [literal(name) for name in names], **font(9))
    ax.set_ylim(len(names) - 0.5, -0.5)


def font(size: float = 9.5) -> dict[str, Any]:
    """Keywords for any text that is added to a plot."""
    return {"fontsize": size, "fontfamily": families(), "usetex": False, "parse_math": True}


def number(value: float) -> str:
    """A tick's label, whole in itself: no offset or power of ten stands at the axis's end."""
    if abs(value) < 1e-12:
        return "0"
    text = f"{value:,.10g}" if 1e-4 <= abs(value) < 1e10 else f"{value:.4g}"
    return text.replace("-", "\N{MINUS SIGN}")


def short(name: object, width: int = 28) -> str:
    """A name as wide as so many letters, cut in the middle since names often differ at the end."""
    text = _drawable(str(name))
    keep = min(len(text), 2 * width)
    if keep == len(text) and breadth(text) <= width:
        return text
    while breadth(cut := f"{text[: keep // 2]}…{text[-(keep // 2) :]}") > width and keep > 3:
        keep -= 1
    return cut


def literal(name: object, width: int = 24) -> str:
    """A name as the label of a line or a tick: shortened, and never read as mathematics."""
    text = _escaped(short(name, width))
    # A legend leaves out labels that start with an underscore.
    return f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text


def breadth(text: str) -> float:
    """About how wide the longest line is, in lower-case letters."""

    def of(character: str) -> float:
        if character in "MWmw@%…" or unicodedata.east_asian_width(character) in "WF":
            return 1.65
        return 0.6 if character in " ijlft.,:;'|!()/" else 1.2 if character.isupper() else 1.05

    return max(sum(map(of, line)) for line in text.split("\n"))


def _legend(ax: Axes, handles: Sequence[Artist], gap: float) -> None:
    figure = figure_of(ax)
    cramped = not isinstance(ax, Panel) and inches(ax)[0] < 4
    if figure.get_layout_engine() is None or cramped:
        legend = ax.legend(handles=handles, loc="best", edgecolor="none", fontsize=9)
    else:
        legend = ax.legend(handles=handles, loc="upper left", frameon=False, fontsize=9)
        legend.set_bbox_to_anchor((1, 1), offset_copy(ax.transAxes, figure, gap, 0, "points"))
    for text in legend.get_texts():
        text.set(**font(9))


def tick(value: float, _: object = None) -> str:
    return number(value)


def wrapped(text: str, width: float) -> str:
    """Literal text, in lines as wide as so many letters."""
    text = _drawable(text)
    letters = width * len(text) / (breadth(text) or 1)
    return _escaped(textwrap.fill(text, max(int(letters), 12)))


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
    files = (font_manager.findfont(FontProperties(family=[name])) for name in families())
    return any(font_manager.get_font(file).get_char_index(ord(character)) for file in files)


@cache
def families() -> tuple[str, ...]:
    installed = font_manager.get_font_names()
    return ("DejaVu Sans", *(name for name in _OTHER_FONTS if name in installed))
