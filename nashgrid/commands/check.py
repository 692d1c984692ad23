"""`nashgrid check`"""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nashgrid.commands.common import CaseName, Json, Plugins, Quiet, Settings, open_case
from nashgrid.text.terminal import Terminal, counted

if TYPE_CHECKING:
    from nashgrid.scenarios.case.case import Case


def check(
    name: CaseName,
    settings: Settings = None,
    plugins: Plugins = None,
    as_json: Json = False,
    quiet: Quiet = False,
    # A line that solves also checks, with one word changed. Nothing is written.
    out: Annotated[Path | None, typer.Option("--out", hidden=True)] = None,
    no_report: Annotated[bool, typer.Option("--no-report", hidden=True)] = False,
) -> None:
    """Check a case without solving it."""
    terminal = Terminal(quiet, as_json)
    case = open_case(name, settings, plugins, terminal)
    _question_own_firms(case)
    if case.source.document.get("uncertainty"):
        from nashgrid.scenarios.studies.ranges.sample import draw_sample

        draw_sample(2, case)  # which tries each range at its ends
    types = Counter(firm.cls.type_name for firm in case.firms.values())
    terminal.summary(
        {
            "case": case.name,
            "valid": True,
            "steps": case.steps,
            "step_hours": case.step_hours,
            "scenarios": case.scenarios,
            "nodes": list(case.nodes),
            "firms": types,
            "warnings": case.warnings,
        }
    )
    doubts = f", with {counted(len(case.warnings), 'warning')}" if case.warnings else ""
    terminal.headline(f"{case.name} is a valid case{doubts}.")
    period = f", from {case.times[0]} to {case.times[-1]}" if case.times else ""
    terminal.say(f"{counted(case.steps, 'step')} of {case.step_hours:g} h{period}")
    for noun, count, parts in (
        ("scenario", len(case.scenarios), [f"{w} {p:g}" for w, p in case.scenarios.items()]),
        ("node", len(case.nodes), list(case.nodes)),
        ("firm", len(case.firms), [f"{number} {kind}" for kind, number in types.items()]),
    ):
        terminal.say(
            f"{counted(count, noun)}: {', '.join(parts[:12])}{', ...' * (len(parts) > 12)}"
        )


def _question_own_firms(case: Case) -> None:
    """A user's code shows its faults only when it runs, so open the market as a solve would."""
    from nashgrid.agents.ours import is_ours
    from nashgrid.market.batches import batches
    from nashgrid.market.model import Market

    own = any(not is_ours(firm.cls) for firm in case.firms.values())
    if own or not all(node.sloped for node in case.nodes.values()):
        for batch in batches(case):
            Market(case, scenarios=batch)
