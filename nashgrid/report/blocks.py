"""The parts that a report is made of."""

import base64
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from PIL import Image

from nashgrid.plots import style
from nashgrid.text.terminal import column_text, is_figure

MOST_PANELS = 6


@dataclass(frozen=True)
class Picture:
    """A figure that is saved as a file, and embedded in the page."""

    path: Path
    caption: str

    @property
    def source(self) -> str:
        data = base64.b64encode(self.path.read_bytes()).decode()
        return f"data:image/{self.path.suffix[1:]};base64,{data}"

    @property
    def size(self) -> tuple[int, int]:
        with Image.open(self.path) as image:
            return image.size


@dataclass(frozen=True)
class Table:
    """Text, ready to show."""

    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]

    @classmethod
    def of(cls, caption: str, columns: Mapping[str, Iterable[Any]]) -> Table:
        """From columns by their headers. One with nothing in it is left out."""
        cells = {header: list(column) for header, column in columns.items()}
        texts = {h: text for h, column in cells.items() if any(text := _texts(column))}
        numeric = [not any(isinstance(cell, str) for cell in cells[h]) for h in texts]
        rows = [list(row) for row in zip(*texts.values(), strict=True)]
        return cls(caption, list(texts), rows, numeric)

    @classmethod
    def from_frame(cls, caption: str, frame: pd.DataFrame) -> Table:
        """Numbers that are already text are set right too."""
        table = cls.of(caption, dict(frame.items()))
        columns = zip(*table.rows, strict=True)
        return replace(table, numeric=[all(map(is_figure, column)) for column in columns])


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    kind: str = ""


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Fold:
    """Blocks that are shown on a click."""

    summary: str
    blocks: Sequence[Block]


Block = str | Picture | Table | Bullets | Code | Fold


class Gallery:
    """Saves each figure as it is drawn, so that only one is in memory at a time."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self.folder = folder

    def add(self, name: str, ax: Axes, caption: str) -> Picture:
        path = self.folder / f"{name}.png"
        style.pixels(style.figure_of(ax)).save(path, compress_level=4)  # `savefig` draws twice
        return Picture(path, caption)

    def panels(
        self, name: str, items: Sequence[str], draw: Callable[[Axes, str], Axes], caption: str
    ) -> Picture:
        """One figure with a panel for each of the first few items."""
        shown = items[:MOST_PANELS]
        height = style.SIZE[1] if len(shown) == 1 else 2.7 * len(shown)
        panels = style.column(len(shown), (style.SIZE[0], height))
        for ax, item in zip(panels, shown, strict=True):
            draw(ax, item)
        return self.add(name, panels[0], caption)


def first_few(items: Sequence[str], which: str, most: int = MOST_PANELS) -> str:
    """A sentence for a caption, if some items get no panel."""
    return f" Shown are the {most} {which} of {len(items)}." if len(items) > most else ""


def _texts(column: Sequence[Any]) -> list[str]:
    """As in the terminal, but blank where there is no value."""
    known = iter(column_text([cell for cell in column if not pd.isna(cell)]))
    return ["" if pd.isna(cell) else next(known) for cell in column]
