"""Writing results so that nothing is lost.

A run's files are written aside and moved into place together. A ledger in the folder lists them,
so that the next run can tell them from the user's own files.
"""

import hashlib
import json
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.paths import at_home
from nashgrid.scenarios.runtime.saving.locks import lock

FORMAT = 1
"""Of saved results. A case file has a number of its own."""
CASE, SUMMARY = "case.toml", "summary.json"
LEDGER = ".nashgrid-files.json"
LOCK = "lock"
STARTING = 60
"""Seconds within which a run surely takes its lock."""
EDITABLE = (CASE, "series.csv")
"""Users edit these. Once changed, they are the user's own."""

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


@contextmanager
def staged(
    folder: str | PathLike[str], inputs: Iterable[Path] = (), *, keep: bool = False
) -> Iterator[Path]:
    """An empty folder to write in. If the block ends well, its files move into `folder`.

    They take the place of all that an earlier run wrote there, or with `keep` are added to it.
    The run's `inputs`, and files that no run wrote, are never replaced or removed.
    """
    folder, inputs = at_home(folder), tuple(inputs)
    check_folder(folder, (), inputs)
    is_new = not folder.exists()
    work = folder / f".nashgrid-{uuid.uuid4().hex[:12]}"
    try:
        _clear_abandoned(folder)
        work.mkdir(parents=True)
        with (work / LOCK).open("wb") as held:
            lock(held)
            (work / "new").mkdir()
            yield work / "new"
            _publish(work, folder, inputs, keep)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write there: {error}. Close its files in other programs, free some"
            " space, or choose another folder."
        ) from error
    finally:
        shutil.rmtree(work, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                folder.rmdir()  # only if it is empty


def check_folder(
    folder: str | PathLike[str], names: Iterable[str], inputs: Iterable[Path] = ()
) -> None:
    """Refuse a folder where writing these files would lose something. Call it before long work."""
    folder, inputs = at_home(folder), tuple(inputs)
    remedy = "Choose another folder with --out"
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, not a folder. {remedy}.")
        if not os.access(nearest, os.W_OK):
            raise InputError(f"{folder}: you may not write there. {remedy}.")
        ledger = _ledger(folder)
        present = [name for name in names if (folder / name).exists()]
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}. {remedy}.") from None
    faults = []
    for name in present:
        if _is_among(folder / name, inputs):
            faults.append(f"{folder / name} is an input, and would be overwritten. {remedy}.")
        elif name not in ledger:
            faults.append(
                f"{folder / name} would be overwritten, and it is not as nashgrid wrote it."
                f" {remedy}, or move the file."
            )
    if faults:
        raise InputError(*faults)


def write_csv(table: pd.DataFrame, path: str | PathLike[str]) -> None:
    """Write a table's columns. Text that a spreadsheet would run gets an apostrophe first."""
    safe = table.copy(deep=False)
    for at, (_, column) in enumerate(table.items()):
        if column.dtype.kind != "O":
            continue
        if risky := {text: safe_text(text) for text in column.unique() if _is_formula(text)}:
            safe.isetitem(at, column.astype(object).replace(risky))
    safe.columns = [safe_text(name) for name in table.columns]
    safe.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def safe_text(value: Any) -> Any:
    """The value as a cell that no spreadsheet takes for a formula."""
    return f"'{value}" if _is_formula(value) else value


def original_text(cell: str) -> str:
    """The reverse of `safe_text`."""
    return cell[1:] if cell.startswith("'") and _is_formula(cell[1:]) else cell


def written(folder: Path) -> list[str]:
    """The files in the folder that the last run wrote."""
    return list(_ledger(folder))


def write_json(data: Any, path: str | PathLike[str]) -> None:
    """Write strict JSON, which has no NaN."""
    write_text(json.dumps(data, indent=2, allow_nan=False) + "\n", path)


def write_text(text: str, path: str | PathLike[str]) -> None:
    """Write the same bytes on every system."""
    Path(path).write_text(text, encoding="utf-8", newline="\n")


def _clear_abandoned(folder: Path) -> None:
    """Remove what killed runs were writing. One that is still running holds its lock."""
    for work in folder.glob(f".nashgrid-{'[0-9a-f]' * 12}"):
        with suppress(OSError):
            # A run makes `new` only once it has the lock, so one without it may be just starting.
            if (work / "new").exists() or time.time() - work.stat().st_mtime > STARTING:
                with (work / LOCK).open("ab") as file:
                    abandoned = lock(file, if_unsupported=False)
                if abandoned:
                    shutil.rmtree(work)


def _is_formula(value: Any) -> bool:
    return isinstance(value, str) and bool(_FORMULA.match(value))


def _publish(work: Path, folder: Path, inputs: tuple[Path, ...], keep: bool) -> None:
    new, old = work / "new", work / "old"
    files = (path for path in new.rglob("*") if path.is_file() and path.name != LEDGER)
    names = sorted(path.relative_to(new).as_posix() for path in files)
    check_folder(folder, names, inputs)
    earlier = _ledger(folder)
    kept = {
        name: mark
        for name, mark in earlier.items()
        if name not in names and (keep or _is_among(folder / name, inputs))
    }
    write_json(kept | {name: _mark(new / name) for name in names}, new / LEDGER)

    # The summary leaves first and arrives last, so a folder that has one is whole.
    leaving = sorted((name for name in earlier if name not in kept), key=SUMMARY.__ne__)
    leaving += [LEDGER] * (folder / LEDGER).exists()
    arriving = [LEDGER, *sorted(names, key=SUMMARY.__eq__)]
    moves = [(folder / name, old / name) for name in leaving]
    _move_all(moves + [(new / name, folder / name) for name in arriving])
    for inner in {(folder / name).parent for name in leaving} - {folder}:
        with suppress(OSError):
            inner.rmdir()


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make all of the moves or none."""
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.replace(source)
        raise


def _ledger(folder: Path) -> dict[str, str]:
    """The files in the folder that an earlier run wrote, each with its mark."""
    try:
        listed = dict(json.loads((folder / LEDGER).read_bytes()))
    except OSError, ValueError, TypeError:
        return {}
    return {
        name: mark
        for name, mark in listed.items()
        if (path := folder / name).is_file()
        and path.resolve().is_relative_to(folder.resolve())
        and mark == _mark(path)
    }


def _mark(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.name in EDITABLE else ""


def _is_among(path: Path, others: Iterable[Path]) -> bool:
    return any(other.exists() and path.samefile(other) for other in others)
