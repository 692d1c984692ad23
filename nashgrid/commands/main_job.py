"""`nashgrid` with no command."""

from pathlib import Path
from typing import TYPE_CHECKING

from nashgrid.commands.common import open_case
from nashgrid.commands.size import conclude, search_storage
from nashgrid.text.terminal import Terminal

if TYPE_CHECKING:
    from nashgrid.market.sizing.result import Sizing

CASE = "sa-outage"
CUT = 0.8
MARGIN = 2.0
"""The MWh taken off the answer to show that it is the least."""


def main_job(
    terminal: Terminal,
    out: Path | None,
    settings: list[str] | None,
    plugins: list[Path] | None,
    report: bool,
) -> None:
    """Size the storage that cuts South Australia's price variance by 80%."""
    case = open_case(CASE, settings, plugins, terminal)

    from nashgrid.commands.delivery import destination
    from nashgrid.scenarios.runtime.saving.folder import SIZING_FILES

    folder = destination(out, case, report, *SIZING_FILES)
    sizing = search_storage(terminal, case, reduce=CUT)
    conclude(terminal, sizing, folder, report, _with_a_little_less(sizing))


def _with_a_little_less(sizing: "Sizing") -> str:
    from nashgrid.market.results.risk import find_measure
    from nashgrid.market.sizing.result import percent_cut
    from nashgrid.market.solve import solve

    if not sizing.feasible or sizing.power or sizing.total_storage < MARGIN:
        return ""
    total, case = sizing.total_storage - MARGIN, sizing.result.case
    less = {name: mwh * total / sizing.total_storage for name, mwh in sizing.storage.items()}
    result = solve(case.with_energy(less), start=sizing.result, strict=False)
    if not result.converged:
        return ""
    value = find_measure(case, sizing.measure)(result.price)
    verdict = "misses" if value > sizing.cap else "also meets"
    return (
        f"With {total:,.10g} MWh the cut is {percent_cut(sizing.initial, value)},"
        f" which {verdict} the cap."
    )
