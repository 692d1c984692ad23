"""What a command shows. Answers go to standard output, and all else to standard error."""

import json
import math
import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from numbers import Integral
from pathlib import Path
from typing import Any, TextIO, cast

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeRemainingColumn,
)
from rich.table import Table
from rich.text import Text

LOG_SECONDS = 5.0
"""Between lines of progress, where they go to a file and not to a screen."""

TABLE_DIGITS = 4
"""One more than a sentence has, so that near figures can be told apart."""

_FIGURE = re.compile(r"[-+\d.,e% ]*")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class _Diverted:
    """Stands in for standard output, and passes on to standard error what is printed."""

    def __init__(self) -> None:
        self.answers = sys.stdout

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stderr, name)


def summary_alone() -> AbstractContextManager[Any]:
    """Keeps standard output for `Terminal.summary`, whatever a user's own code prints."""
    return redirect_stdout(cast(TextIO, _Diverted()))


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """A reader that has seen enough, as `head` does, is no reason to lose the results."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


class Terminal:
    """All text is shown as it is: none is read as markup.

    `quiet` leaves the headline, warnings and errors. `as_json` leaves standard output to `summary`.
    """

    def __init__(self, quiet: bool = False, as_json: bool = False) -> None:
        self.quiet, self.as_json = quiet, as_json
        self._out, self._err = _console(stderr=False), _console(stderr=True)
        self._stdout = sys.stdout.answers if isinstance(sys.stdout, _Diverted) else sys.stdout
        self._warned: set[str] = set()

    def headline(self, text: str) -> None:
        """The answer in a sentence."""
        if not self.as_json:
            _show(self._out, _text(text, "bold"))

    def say(self, text: str = "") -> None:
        """A line of the answer."""
        if not (self.quiet or self.as_json):
            _show(self._out, _text(text))

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """A table in the answer, after an empty line. Numbers are rounded and set right."""
        rows = list(rows)
        if self.quiet or self.as_json or not rows:
            return
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for header, column in zip(headers, zip(*rows, strict=True), strict=True):
            left = any(isinstance(cell, str) and not is_figure(cell) for cell in column)
            table.add_column(_text(header), justify="left" if left else "right", overflow="fold")
        for row in zip(*map(column_text, zip(*rows, strict=True)), strict=True):
            table.add_row(*map(_text, row))
        self._out.print()
        for line in self._out.render_lines(table, pad=False):
            text = Text.assemble(*((part.text, part.style or "") for part in line))
            text.rstrip()
            self._out.print(text, soft_wrap=True)

    def summary(self, data: Mapping[str, Any] | Sequence[Any]) -> None:
        """The answer as JSON, if that was asked for."""
        if self.as_json:
            print(json.dumps(data, indent=2, allow_nan=False), file=self._stdout)

    def point_to(self, results: Path, page: Path | None) -> None:
        """The last lines: where the results are, and the file to look at."""
        self.say()
        self.say(f"Results are in {results}")
        if page:
            self.say(f"Open {page}")

    def note(self, text: str) -> None:
        """What was assumed or understood along the way."""
        if not self.quiet:
            _show(self._err, _text(text))

    def warn(self, *warnings: str) -> None:
        """Each warning is shown once."""
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                _show(self._err, Text.assemble(("warning: ", "yellow"), _text(warning)))

    def error(self, *faults: str) -> None:
        for fault in faults:
            _show(self._err, Text.assemble(("error: ", "bold red"), _text(fault)))

    @contextmanager
    def status(self, text: str, minor: bool = False) -> Iterator[Callable[[str], None]]:
        """A spinner for work of unknown length. Yields a function that adds detail to the text.

        In a log, `minor` work is mentioned only if it goes on for long.
        """
        if self.quiet or not self._err.is_terminal:
            if not minor:
                self.note(text)
            log = self._log()
            yield lambda detail: log(f"{text}: {detail}")
            return
        with self._err.status(_text(text)) as spinner:
            yield lambda detail: spinner.update(_text(f"{text}: {detail}"[: self._err.width - 3]))

    @contextmanager
    def bar(self, text: str, total: int, done: int = 0) -> Iterator[Callable[[], None]]:
        """A bar with the time left. Yields a function to call as each item is finished."""
        on_screen = self._err.is_terminal and not self.quiet
        label = TextColumn("{task.description}", markup=False)
        columns = (label, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        progress = Progress(*columns, console=self._err, transient=True)
        progress.add_task(_text(text).plain, total=total, completed=done)
        (task,), log = progress.tasks, self._log()

        def advance() -> None:
            progress.advance(task.id)
            if not on_screen:
                left = f", about {task.time_remaining:,.0f} s left" if task.time_remaining else ""
                log(f"{text}: {task.completed:.0f} of {total}{left}")

        if on_screen:
            with progress:
                yield advance
        else:
            self.note(f"{text}: {done} of {total}")
            yield advance

    def _log(self) -> Callable[[str], None]:
        """A `note` that drops what comes too soon after the last."""
        last = time.monotonic()

        def log(text: str) -> None:
            nonlocal last
            if time.monotonic() - last >= LOG_SECONDS:
                last = time.monotonic()
                self.note(text)

        return log


def figure(value: float | None, signed: bool = False) -> str:
    """A number for a table: four significant figures and two decimals at most. A count is whole."""
    if value is None or not math.isfinite(value):
        return "-"
    sign = "+" if signed else ""
    if abs(value) < 1e-9:
        return "0"
    if abs(value) >= 1e15 or abs(value) < 0.1:
        return f"{value:{sign}.3g}"
    if isinstance(value, Integral):
        return f"{value:{sign},}"
    return f"{_cut(value):{sign},.{_decimals(value)}f}"


def _cut(value: float) -> float:
    return float(f"{value:.{TABLE_DIGITS}g}") if abs(value) >= 10**TABLE_DIGITS else value


def _decimals(value: float) -> int:
    return min(max(TABLE_DIGITS - len(f"{abs(round(value, 2)):.2f}".partition(".")[0]), 0), 2)


def is_figure(text: str) -> bool:
    return bool(_FIGURE.fullmatch(text))


def column_text(column: Sequence[Any]) -> list[str]:
    """A column as text. Its numbers have their decimal points in line, or have none."""
    numbers = [abs(cell) for cell in column if isinstance(cell, float) and math.isfinite(cell)]
    trace = min(1e-9 * max(numbers, default=0), 1e-3)  # what the solver leaves in place of 0
    column = [0.0 if isinstance(cell, float) and abs(cell) < trace else cell for cell in column]
    texts = [cell if isinstance(cell, str) else figure(cell) for cell in column]
    if any(isinstance(cell, str) for cell in column) or not any("." in text for text in texts):
        return texts
    sizes = [abs(cell) for cell, text in zip(column, texts, strict=True) if text not in ("0", "-")]
    if not 0.1 <= min(sizes) <= max(sizes) < 1e15:
        return texts
    digits = _decimals(max(sizes))
    if digits < 2 and min(sizes) < 10 ** (2 - digits):  # the smallest would lose a figure
        return texts
    return [
        text if text == "-" else f"{round(_cut(cell), digits) + 0:,.{digits}f}"
        for cell, text in zip(column, texts, strict=True)
    ]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _console(stderr: bool) -> Console:
    console = _Console(file=sys.stderr if stderr else sys.stdout, highlight=False)
    if not console.is_terminal:
        console.width = 200
    return console


def _show(console: Console, text: Text) -> None:
    # A screen breaks lines between words. In a file, one message stays one line.
    console.print(text, soft_wrap=not console.is_terminal)


def _text(text: str, style: str = "") -> Text:
    return Text(_CONTROL.sub(lambda match: ascii(match[0])[1:-1], text), style=style)
