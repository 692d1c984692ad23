"""`nashgrid import`"""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from nashgrid.commands import common
from nashgrid.text.terminal import Terminal, counted


def import_(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="A PyPSA network or CSV folder, or a MATPOWER case."),
    ],
    out: common.Out = None,
    elasticity: Annotated[
        float | None,
        typer.Option(metavar="X", help="Put a demand curve of this elasticity through each load."),
    ] = None,
    owners: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of each plant's name, owner and conduct."),
    ] = None,
    leave_out: Annotated[
        bool, typer.Option("--leave-out", help="Import without what a case cannot hold.")
    ] = False,
    as_json: common.Json = False,
    quiet: common.Quiet = False,
) -> None:
    """Write DIR/case.toml from a PyPSA or MATPOWER network."""
    terminal = Terminal(quiet, as_json)
    with terminal.status(f"Importing {file}", minor=True):
        from nashgrid.agents.errors import InputError
        from nashgrid.scenarios.data.importers.network import LEFT_OUT, REMEDY, import_network
        from nashgrid.scenarios.runtime.saving.output import CASE, check_folder, staged, write_text

        folder = common.out_folder(out, f"{file.absolute().stem} case")
        check_folder(folder, [CASE])
        try:
            case = import_network(file, elasticity=elasticity, owners=owners, leave_out=leave_out)
        except InputError as error:
            remedy = REMEDY.replace("give leave_out=True", "add --leave-out")
            raise InputError(*(remedy if f == REMEDY else f for f in error.faults)) from None
        remarks = [f"Imported from {file.absolute().name}.", *case.notes]
        printable = ("".join(c if c.isprintable() else " " for c in text) for text in remarks)
        with staged(folder, case.inputs) as stage:
            write_text("".join(f"# {text}\n" for text in printable) + case.to_toml(), stage / CASE)

    left_out = [note for note in case.notes if note.startswith(LEFT_OUT)]
    notes = [note for note in case.notes if note not in left_out]
    for note in notes:
        terminal.note(note)
    terminal.warn(*left_out, *case.warnings)
    types = Counter(firm.cls.type_name for firm in case.firms.values())
    terminal.summary(
        {
            "case": str(folder / CASE),
            "steps": case.steps,
            "nodes": len(case.nodes),
            "firms": types,
            "left_out": [note.removeprefix(LEFT_OUT) for note in left_out],
            "notes": notes,
            "warnings": case.warnings,
        }
    )
    terminal.headline(f"Wrote {folder / CASE}.")
    firms = ", ".join(f"{number:,} {kind}" for kind, number in types.items())
    terminal.say(
        f"{counted(len(case.nodes), 'node')}, {counted(case.steps, 'step')} of"
        f" {case.step_hours:g} h, and {counted(len(case.firms), 'firm')}: {firms}."
    )
    terminal.say(f'Next, run: nashgrid solve "{folder / CASE}"')
