"""A sweep's folder: the journal, and the files for people that are made from it."""

import time
from contextlib import suppress
from pathlib import Path

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.case.case import Case
from nashgrid.scenarios.runtime.saving.output import (
    CASE,
    FORMAT,
    SUMMARY,
    staged,
    write_csv,
    write_json,
    write_text,
)
from nashgrid.scenarios.studies.sweeps.result import Sweep

TABLE = "sweep.csv"
FILES = (TABLE, SUMMARY, CASE)
REFRESH_SECONDS = 2.0


class Folder:
    """Keeps the table close behind the journal. Only a whole sweep has a summary."""

    def __init__(self, path: Path, case: Case) -> None:
        self.path, self.case, self._due = path, case, 0.0

    def refresh(self, sweep: Sweep, now: bool = False) -> None:
        """Write the points so far, if it is time. That never takes over 2% of a long sweep."""
        began = time.monotonic()
        if now or began >= self._due:
            # The journal has the points, so a table that is open in a spreadsheet can wait.
            with suppress(InputError), staged(self.path, self.case.inputs) as stage:
                write_csv(sweep.table, stage / TABLE)
            self._due = began + max(REFRESH_SECONDS, 50 * (time.monotonic() - began))

    def finish(self, sweep: Sweep) -> None:
        with staged(self.path, self.case.inputs) as stage:
            write_csv(sweep.table, stage / TABLE)
            write_text(self.case.to_toml(), stage / CASE)
            write_json({"format": FORMAT, **sweep.summary}, stage / SUMMARY)
