"""`nashgrid new`"""

from pathlib import Path
from typing import Annotated, NoReturn

import typer

from nashgrid.commands.common import Json, Quiet, Status
from nashgrid.text.terminal import Terminal


def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A bundled case.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the copy.")],
    as_json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Copy a bundled case to DIR/case.toml, to edit."""
    from nashgrid.scenarios.bundled import bundled_cases
    from nashgrid.scenarios.paths import at_home

    bundled, target = bundled_cases(), at_home(folder) / "case.toml"
    if name not in bundled:
        from nashgrid.scenarios.case.faults import shown, suggestion

        _refuse(f"There is no bundled case {shown(name)}. {suggestion(name, bundled, 'cases')}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            file.write(bundled[name].read_bytes())
    except FileExistsError as error:
        _refuse(f"{error.filename} exists already. Choose another folder.")
    except OSError as error:
        _refuse(f"{target}: {error.strerror}. Choose another folder.")
    terminal = Terminal(quiet, as_json)
    terminal.summary({"case": str(target)})
    terminal.headline(f"Wrote {target}.")
    terminal.say(f'Edit it, then run: nashgrid solve "{target}"')


def _refuse(fault: str) -> NoReturn:
    """An `InputError` would bring in the numerical stack."""
    Terminal().error(fault)
    raise typer.Exit(Status.BAD_INPUT)
