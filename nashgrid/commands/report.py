"""`nashgrid report`"""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from nashgrid.commands import common
from nashgrid.commands.sweep import Plot
from nashgrid.text.terminal import Terminal


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A folder that `solve`, `size` or `sweep` wrote.")
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Where to write. By default, the same folder."),
    ] = None,
    plot: Plot = None,
    plugins: common.Plugins = None,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Draw the report and its figures again from saved results."""
    from nashgrid.agents.errors import InputError
    from nashgrid.report import write_report
    from nashgrid.scenarios.paths import at_home
    from nashgrid.scenarios.runtime.plugins.loading import load_plugin
    from nashgrid.scenarios.runtime.saving.folder import ARCHIVE, load_result
    from nashgrid.scenarios.studies.sweeps.saved import holds_sweep, load_sweep
    from nashgrid.text.sweep_answers import draw_sweep
    from nashgrid.text.words import REPORT

    terminal, folder = Terminal(quiet, as_json), at_home(folder)
    target = at_home(out or folder)
    if holds_sweep(folder) and not (folder / ARCHIVE).is_file():
        sweep = load_sweep(folder)
        draw_sweep(terminal, sweep, target, plot or ())
        summary = sweep.summary
    else:
        run = load_result(folder, [cls for path in plugins or () for cls in load_plugin(path)])
        if plot:
            raise InputError(f"--plot chooses the columns of a sweep, and {folder} holds none.")
        with terminal.status("Drawing the report"):
            write_report(run, target, **_only_in_summary(folder))
        summary = run.summary
    path = target / REPORT
    terminal.summary({**summary, "report": str(path)})
    terminal.headline(f"Open {path}")


def _only_in_summary(folder: Path) -> dict[str, Any]:
    """The mark-up, foresight, and warnings about files. The report can do without them."""
    import pandas as pd

    from nashgrid.scenarios.runtime.saving.output import SUMMARY

    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        found: dict[str, Any] = {"warnings": [str(text) for text in summary["warnings"]]}
        if "markup" in summary:
            table = pd.DataFrame.from_dict(summary["markup"], "index", dtype=float)
            found["markup"] = table[["competitive_price", "markup"]].reset_index(names="node")
        if "foresight" in summary:
            table = pd.DataFrame.from_dict(summary["foresight"], "index").reset_index(names="item")
            found["foresight"] = table.astype(
                dict.fromkeys(("actual", "foreseen", "change"), float)
            )
    except OSError, ValueError, LookupError, TypeError, AttributeError:
        return {}
    return found
