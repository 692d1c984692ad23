"""What a case is made from: its document, and the tables that the document names."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from scenarios.document import Document
from scenarios.faults import Faults, Key
from scenarios.plugins import FirmTypes


@dataclass(frozen=True, eq=False)
class Source:
    document: Document
    types: FirmTypes
    folder: Path
    origins: Mapping[Key, str] = field(default_factory=dict)
    inputs: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def columns(self) -> Mapping[str, Any] | None:
        """The columns of `series`, or None if it could not be read."""
        series = self.document.get("series", {})
        return series if isinstance(series, Mapping) else None

    @property
    def rows(self) -> int | None:
        return next((len(c) for c in (self.columns or {}).values() if hasattr(c, "__len__")), None)

    @property
    def times(self) -> tuple[str, ...] | None:
        return tuple(map(str, (self.columns or {}).get("time", ()))) or None

    def with_tables(self, faults: Faults) -> Self:
        return self
