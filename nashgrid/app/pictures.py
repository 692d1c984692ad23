"""The report's plots, as images at the size of the page's columns."""

import base64
import io
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.axes import Axes

from nashgrid.plots import style
from nashgrid.plots.choices import Run
from nashgrid.report import write_report

SIZE = (6.0, 2.7)
_DRAWING = threading.Lock()  # matplotlib is not safe across threads, and each page has its own

Plot = Callable[[Axes], Axes]


@dataclass(frozen=True)
class Picture:
    title: str
    source: str
    """The image itself, as a data URL."""


def draw(plots: Sequence[Plot], share: str = "") -> tuple[Picture, ...]:
    """A picture of each plot. They get the same scale on the axis to `share`, "x" or "y"."""
    with _DRAWING:
        panels = [plot(style.axes(size=SIZE)) for plot in plots]
        if share:
            _on_one_scale(panels, share)
        legends = [legend for ax in panels if (legend := ax.get_legend())]
        entries = max((len(legend.get_texts()) for legend in legends), default=0)
        for ax in panels:  # a long legend would be cut off
            style.figure_of(ax).set_figheight(max(SIZE[1], 0.8 + 0.19 * entries))
        return tuple(map(_picture, panels))


def report(run: Run) -> str:
    with _DRAWING, TemporaryDirectory() as folder:
        return write_report(run, Path(folder, "report")).read_text("utf-8")


def _on_one_scale(panels: Sequence[Axes], name: str) -> None:
    """That of the panel that reaches highest, which is logarithmic if any needs to be."""
    ends = {ax: getattr(ax, f"get_{name}lim")() for ax in panels}
    first = max(panels, key=lambda ax: (getattr(ax, f"get_{name}scale")() != "linear", ends[ax][1]))
    for ax in panels:
        if ax is not first:
            getattr(ax, f"share{name}")(first)
            ax.set(**{f"{name}label": getattr(first, f"get_{name}label")()})
    lows, highs = zip(*ends.values(), strict=True)
    first.set(**{f"{name}lim": (min(lows), max(highs))})


def _picture(ax: Axes) -> Picture:
    png = io.BytesIO()
    style.pixels(style.figure_of(ax)).save(png, "png", compress_level=1)
    title = ax.get_title("left").replace("\n", " ").replace(r"\$", "$")
    return Picture(title, f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}")
