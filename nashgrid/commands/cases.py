"""`nashgrid cases`"""

from pathlib import Path

from nashgrid.commands.common import Json, Quiet
from nashgrid.text.terminal import Terminal


def cases(as_json: Json = False, quiet: Quiet = False) -> None:
    """List the bundled cases."""
    from nashgrid.scenarios.bundled import bundled_cases

    terminal = Terminal(quiet, as_json)
    titles = {name: _title(path) for name, path in bundled_cases().items()}
    terminal.summary({"cases": titles})
    if quiet:
        terminal.headline("\n".join(titles))
    terminal.say("Solve one with `nashgrid solve NAME`, or copy it with `nashgrid new NAME DIR`.")
    terminal.table(["name", "market"], titles.items())


def _title(path: Path) -> str:
    """A bundled case opens with a comment that says what it is."""
    return path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
