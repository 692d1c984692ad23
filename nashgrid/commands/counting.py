"""A bar for the points of a sweep, or for draws."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from nashgrid.commands.spreading import NO_WORKERS
from nashgrid.text.terminal import Terminal, counted


@contextmanager
def counting(terminal: Terminal, text: str, noun: str) -> Iterator[Callable[[Any], None]]:
    """Yields a `progress` function. The bar opens once it is known how many are left to do."""
    last: Any = None
    advance: Callable[[], None]

    def show(now: Any) -> None:
        nonlocal last, advance
        before, last, stage = last, now, getattr(now, "stage", "")
        if before is None or stage != getattr(before, "stage", ""):
            stack.close()
            if now.done and before is None:
                terminal.note(f"{now.done:,} of {counted(now.total, noun)} were saved before.")
            title = f"{text}, {stage}" if stage else text
            advance, before = stack.enter_context(terminal.bar(title, now.total, now.done)), now
        for _ in range(now.done - before.done):
            advance()
        if not now.workers:
            terminal.warn(NO_WORKERS)

    try:
        with ExitStack() as stack:
            yield show
    except BaseException:
        if last and last.done:
            terminal.warn(
                f"{last.done:,} of {counted(last.total, noun)} are saved."
                " The same command carries on from there."
            )
        raise
