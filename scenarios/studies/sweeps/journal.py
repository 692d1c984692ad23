"""The finished points of a sweep, kept in a file as they arrive.

The first line holds the sweep's fingerprint, and each other line one point, as JSON. A line that
was cut short is no JSON, so it is passed over.
"""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.runtime.saving.locks import lock
from nashgrid.scenarios.studies.sweeps.work import Row, Status

JOURNAL = "points.jsonl"
VERSION = "the version of nashgrid"
PYTHON = "the version of Python"
CODE = ("the code of the type ", "the function for ")
"""How the names begin of parts that count by their bytecode, which each Python writes its way."""
ONCE_LEFT_OUT = ("the code of the type hydro", "the code of the type solar")
"""Older sweeps did not record a user's own types of these names."""
MOST_NAMED = 5
OPENING = b'{"nashgrid_sweep": 1, "fingerprint": '


class Changed(InputError):
    """The journal's points are of another case, or of other options."""


class Journal:
    """An open journal. No other run can use it until it is closed."""

    def __init__(
        self, path: Path, fingerprint: Mapping[str, str], restart: bool, wanted: Iterable[str]
    ) -> None:
        self.path, self._wanted = path, wanted
        self.unchecked: list[str] = []
        """The parts of the fingerprint that another Python saved, and that may have changed."""
        with self._writing():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("a+b")
        try:
            with self._writing():
                self._begin(fingerprint, restart)
        except BaseException:
            self.close()
            raise

    def saved(self) -> Iterator[tuple[str, Row]]:
        """Each point's name and row, but for those that were lost with a worker."""
        self._file.seek(0)
        for line in self._file:
            match _parsed(line):
                case {"point": str(name), "row": {"status": status} as row}:
                    if status != Status.LOST:
                        yield name, {sys.intern(key): value for key, value in row.items()}

    def add(self, name: str, row: Row) -> None:
        with self._writing():
            self._append(json.dumps({"point": name, "row": row}).encode() + b"\n")

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def _begin(self, fingerprint: Mapping[str, str], restart: bool) -> None:
        if not lock(self._file):
            raise InputError(
                f"Another sweep is running in {self.path.parent}. Wait for it, or choose another"
                " folder with --out."
            )
        self._file.seek(0)
        header = self._file.readline()
        if not (header.startswith(OPENING) or OPENING.startswith(header)):
            raise InputError(
                f"{self.path} is not a sweep's record that this version can read. Move the file,"
                " or choose another folder with --out."
            )
        if restart or next(self.saved(), None) is None:
            self._file.seek(0)
            self._file.truncate()
            self._append(OPENING + json.dumps(fingerprint).encode() + b"}\n")
            return
        self._refuse_changes(header, fingerprint)
        self._file.seek(-1, os.SEEK_END)
        if self._file.read() != b"\n":
            self._append(b"\n")

    def _refuse_changes(self, header: bytes, now: Mapping[str, str]) -> None:
        match _parsed(header):
            case {"fingerprint": dict(then)}:
                then = {name: now[name] for name in ONCE_LEFT_OUT if name in now} | then
                changes = [name for name in {**then, **now} if then.get(name) != now.get(name)]
            case _:
                changes = [f"the first line of {JOURNAL}"]
        if PYTHON in changes:
            changes.remove(PYTHON)
            self.unchecked = [name for name in changes if name.startswith(CODE)]
        if changes:
            same = set(changes) <= {VERSION, *self.unchecked}
            if same and {name for name, _ in self.saved()}.issuperset(self._wanted):
                return  # nothing is left to solve, so nothing is mixed
            rest = len(changes) - MOST_NAMED
            more = f" and {rest} more" if rest > 0 else ""
            raise Changed(
                f"{self.path.parent} holds the points of a sweep whose case or options have since"
                f" changed: {', '.join(changes[:MOST_NAMED])}{more}. Results are never mixed."
                " Choose another folder with --out, or discard those points with --restart."
                " `nashgrid report` still draws a finished sweep."
            )

    def _append(self, text: bytes) -> None:
        self._file.write(text)
        self._file.flush()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot write there: {error.strerror}. Free some space and run the"
                " same again, or choose another folder with --out."
            ) from error


def _parsed(line: bytes) -> Any:
    try:
        return json.loads(line)
    except ValueError:
        return None
