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
    """A picture of each plot. They get the same limits on the axis to `share`, "x" or "y"."""
    with _DRAWING:
        panels = [plot(style.axes(size=SIZE)) for plot in plots]
        if share and len({getattr(ax, f"get_{share}scale")() for ax in panels}) == 1:
            ends = [end for ax in panels for end in getattr(ax, f"get_{share}lim")()]
            for ax in panels:
                ax.set(**{f"{share}lim": (min(ends), max(ends))})
        legends = [legend for ax in panels if (legend := ax.get_legend())]
        entries = max((len(legend.get_texts()) for legend in legends), default=0)
        for ax in panels:  # a long legend would be cut off
            style.figure_of(ax).set_figheight(max(SIZE[1], 0.8 + 0.19 * entries))
        return tuple(map(_picture, panels))


def report(run: Run) -> str:
    with _DRAWING, TemporaryDirectory() as folder:
        return write_report(run, Path(folder, "report")).read_text("utf-8")


def _picture(ax: Axes) -> Picture:
    png = io.BytesIO()
    style.pixels(style.figure_of(ax)).save(png, "png", compress_level=1)
    title = ax.get_title("left").replace("\n", " ").replace(r"\$", "$")
    return Picture(title, f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}")
