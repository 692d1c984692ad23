"""The command line."""

import atexit
import gc
import importlib.metadata
import io
import logging
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import wraps
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from nashgrid.commands import common
from nashgrid.commands.app import live_market
from nashgrid.commands.backtest import backtest
from nashgrid.commands.calibrate import calibrate
from nashgrid.commands.cases import cases
from nashgrid.commands.check import check
from nashgrid.commands.common import Status
from nashgrid.commands.compare import compare
from nashgrid.commands.condense import condense
from nashgrid.commands.frontier import frontier
from nashgrid.commands.importing import import_
from nashgrid.commands.main_job import main_job
from nashgrid.commands.new import new
from nashgrid.commands.report import report
from nashgrid.commands.reproduce import reproduce
from nashgrid.commands.size import size
from nashgrid.commands.solve import solve
from nashgrid.commands.sweep import sweep
from nashgrid.text.terminal import Terminal, summary_alone


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> Any:
        return _plain_flags(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> Any:
        return _plain_flags(super().get_params(ctx))


def _plain_flags(parameters: list[Any]) -> list[Any]:
    """Some versions of typer show a type beside a flag, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


app = typer.Typer(
    cls=_Group,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def reporting_failures(command: Callable[..., None]) -> Callable[..., None]:
    """The command, ending with a message and an exit status where it would raise."""

    @wraps(command)
    def run(*arguments: Any, **options: Any) -> None:
        try:
            with (
                summary_alone() if options.get("as_json") else nullcontext(),
                _showing_news(bool(options.get("quiet"))),
            ):
                command(*arguments, **options)
        except KeyboardInterrupt:
            Terminal().error("Interrupted. Results that were already saved are whole.")
            raise typer.Exit(Status.INTERRUPTED) from None
        except (ValueError, RuntimeError, MemoryError) as error:
            if isinstance(error, typer.Exit):
                raise
            status, faults = _explained(error)
            Terminal().error(*faults)
            raise typer.Exit(status) from None

    return run


class _News(logging.Handler):
    """Shows each thing that the library logs once, such as that it is compiling."""

    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self.quiet, self.shown = quiet, set[str]()

    def emit(self, record: logging.LogRecord) -> None:
        if (text := record.getMessage()) not in self.shown:
            self.shown.add(text)
            Terminal(self.quiet).note(text)


@contextmanager
def _showing_news(quiet: bool) -> Iterator[None]:
    logger, handler = logging.getLogger("nashgrid"), _News(quiet)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)


def _explained(error: Exception) -> tuple[Status, tuple[str, ...]]:
    """The status and messages of a failure that we expect. Any other is raised again."""
    from nashgrid.agents.errors import InputError
    from nashgrid.market.errors import NotConverged
    from nashgrid.market.sizing.result import TargetNotMet

    match error:
        case InputError():
            return Status.BAD_INPUT, error.faults
        case NotConverged():
            return Status.NOT_CONVERGED, (str(error),)
        case TargetNotMet():
            return Status.TARGET_NOT_MET, (str(error),)
        case MemoryError():
            return Status.BAD_INPUT, ("Out of memory. Use fewer steps, scenarios or firms.",)
    raise error


for command in (
    solve,
    size,
    frontier,
    compare,
    sweep,
    calibrate,
    backtest,
    condense,
    reproduce,
    report,
    cases,
    new,
    check,
):
    app.command(cls=_Command)(reporting_failures(command))
app.command("app", cls=_Command)(reporting_failures(live_market))
app.command("import", cls=_Command)(reporting_failures(import_))


@app.callback(invoke_without_command=True)
@reporting_failures
def top(
    context: typer.Context,
    out: common.Out = None,
    settings: common.Settings = None,
    plugins: common.Plugins = None,
    as_json: common.Json = False,
    no_report: common.NoReport = False,
    quiet: common.Quiet = False,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Electricity markets where firms have market power.

    With no command, finds the storage that cuts South Australia's price variance by 80%.
    """
    if version:
        Terminal().headline(f"nashgrid {_version()}")
        raise typer.Exit
    if (command := context.invoked_subcommand) is None:
        main_job(Terminal(quiet, as_json), out, settings, plugins, not no_report)
    elif any((out, settings, plugins, as_json, no_report, quiet)):
        context.fail(f"Put the options after the command: nashgrid {command} ...")


def _version() -> str:
    try:
        return importlib.metadata.version("nashgrid")
    except importlib.metadata.PackageNotFoundError:
        return "from a checkout, not installed"


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a code page may lack a name's letters
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a stopped run tidies up
    # Imports make a million lasting objects, and searching those for garbage, as they come and
    # again at the exit, would be a third of a small run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    app(prog_name="nashgrid")
