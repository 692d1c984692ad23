"""The options that commands share, and what they all do with them."""

import re
import tomllib
from collections.abc import Callable, Iterable
from enum import IntEnum, StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nashgrid.text.terminal import Terminal

if TYPE_CHECKING:
    from nashgrid.scenarios.case.case import Case


class Status(IntEnum):
    """How a command ends, when not with 0."""

    BAD_INPUT = 2
    NOT_CONVERGED = 3
    TARGET_NOT_MET = 4
    INTERRUPTED = 130


class MethodName(StrEnum):
    AUTO = "auto"
    DIAGONALIZATION = "diagonalization"
    NEWTON = "newton"


class ResponsesName(StrEnum):
    SCIPY = "scipy"
    KKT = "kkt"


class OrderName(StrEnum):
    GAUSS_SEIDEL = "gauss-seidel"
    JACOBI = "jacobi"


def panel(title: str) -> Callable[..., Any]:
    """A maker of options that the help shows together."""

    def option(names: str, help: str, metavar: str | None = None) -> Any:
        return typer.Option(*names.split(), help=help, metavar=metavar, rich_help_panel=title)

    return option


_solver, _workers = panel("Solver"), panel("Workers")
CaseName = Annotated[
    str,
    typer.Argument(metavar="CASE", help="A case file, its folder, or the name of a bundled case."),
]


def _a_folder(out: Path | None) -> Path | None:
    if out is not None and out.suffix.lower() == ".xlsx":
        Terminal().warn(
            f"--out names a folder, so {out} will be one. For a workbook, give --excel, which"
            " writes results.xlsx in the folder."
        )
    return out


Out = Annotated[
    Path | None,
    typer.Option(
        "--out",
        metavar="DIR",
        help="Where to write. By default, a folder in results/.",
        callback=_a_folder,
    ),
]
Excel = Annotated[
    bool, typer.Option("--excel", help="Also write the tables as the sheets of results.xlsx.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Draw no figures and no HTML.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only the answer and warnings.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change the case, as in firms.battery.energy=340. Repeatable.",
    ),
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin", metavar="FILE.py", help="Run this file for its types of firm. Repeatable."
    ),
]
Method = Annotated[
    MethodName, _solver("--method", metavar="NAME", help="auto, diagonalization or newton.")
]
Responses = Annotated[
    ResponsesName | None,
    _solver("--responses", metavar="NAME", help="How firms find a best response: scipy or kkt."),
]
Order = Annotated[
    OrderName | None,
    _solver("--order", metavar="NAME", help="gauss-seidel (in turn), or jacobi (all at once)."),
]
Damping = Annotated[
    float | None,
    _solver("--damping", metavar="SHARE", help="The share of each best response that is taken."),
]
MaxRounds = Annotated[
    int | None, _solver("--max-rounds", metavar="N", help="Give up after this many rounds.")
]
Tolerance = Annotated[
    float | None,
    _solver("--tolerance", metavar="X", help="The largest move left, as a share of the market."),
]
RecordGap = Annotated[bool, _solver("--record-gap", help="Measure the Nash gap at every round.")]
Jobs = Annotated[int | None, _workers("--jobs -j", metavar="N", help="Use N local processes.")]
Scheduler = Annotated[
    str | None,
    _workers(
        "--scheduler",
        metavar="ADDRESS",
        help="Use a Dask cluster: tcp://HOST:8786, or its scheduler file.",
    ),
]


def given(**options: Any) -> dict[str, Any]:
    """The options that were given, as plain values. The library holds the defaults."""
    return {
        name: value.value if isinstance(value, StrEnum) else value
        for name, value in options.items()
        if value is not None
    }


def parse_value(text: str) -> Any:
    """A value as in a case file, but words need no quotes and 70% is 0.7. Empty text is None."""
    from nashgrid.scenarios.case.limits import check_text

    text = text.strip()
    check_text(text, f"{text[:20]}...")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
        if isinstance(value, int | float | str | list | dict):  # a date is meant as a name
            return value
    except tomllib.TOMLDecodeError:
        if number := re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+))\s*(%?)", text):
            return float(number[1]) / (100 if number[2] else 1)
    return {"true": True, "false": False, "": None}.get(text.lower(), text)


def parse_settings(settings: Iterable[str] | None) -> dict[str, Any]:
    """The keys and values of `--set`."""
    from nashgrid.agents.errors import InputError

    parts = [setting.partition("=") for setting in settings or ()]
    if faults := [
        f"--set {key}{equals}{value}: write KEY=VALUE, as in firms.battery.energy=340."
        for key, equals, value in parts
        if not (key.strip() and equals)
    ]:
        raise InputError(*faults)
    return {key.strip(): parse_value(value) for key, _, value in parts}


def open_case(
    name: str, settings: Iterable[str] | None, plugins: Iterable[Path] | None, terminal: Terminal
) -> Case:
    """The case that the arguments describe. Its warnings are shown."""
    with terminal.status("Opening the case", minor=True):  # the first import takes a while
        from nashgrid.scenarios.case.case import load_case
        from nashgrid.scenarios.runtime.plugins.loading import load_plugin

        types = [cls for path in plugins or () for cls in load_plugin(path)]
        case = load_case(name, parse_settings(settings), types)
    if settings:  # so that its report does not pass for the original's
        case = case.with_changes_noted(f"--set {setting}" for setting in settings)
    for note in case.notes:
        terminal.note(note)
    terminal.warn(*case.caveats, *case.warnings)
    return case


def add_workbook(terminal: Terminal, folder: Path) -> None:
    """What `--excel` does, once a command's tables are in their folder."""
    from nashgrid.scenarios.runtime.saving.workbook import write_workbook

    with terminal.status("Writing the workbook", minor=True):
        notes = write_workbook(folder)
    terminal.warn(*notes)


def out_folder(out: Path | None, name: str) -> Path:
    """The folder asked for, or else results/NAME, whatever characters the name holds."""
    from nashgrid.scenarios.paths import at_home

    if out is not None:
        return at_home(out)
    stem = re.sub(r"[^\w.-]+", "-", name)[:60].strip(".-") or "case"
    is_device = re.match(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", stem, re.IGNORECASE)  # on Windows
    return Path("results", f"case-{stem}" if is_device else stem)
