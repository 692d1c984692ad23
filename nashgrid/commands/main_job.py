"""`nashgrid` with no command."""

from dataclasses import replace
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
AGREEMENT = 1e-5
"""Two equilibria are the same if their prices differ by no more than this share of the highest."""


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
    less = _with_a_little_less(sizing)
    sizing, verdict = _confirmed(terminal, sizing)
    conclude(terminal, sizing, folder, report, f"{less} {verdict}".strip())


def _confirmed(terminal: Terminal, sizing: Sizing) -> tuple[Sizing, str]:
    """The same answer, with its equilibrium found again from scratch by scipy best responses."""
    from nashgrid.agents.errors import InputError
    from nashgrid.market.solve import solve

    if not sizing.converged:
        return sizing, ""
    with terminal.status("Confirming the equilibrium, as each firm solves its problem with scipy"):
        try:
            again = solve(sizing.result.case, "diagonalization", responses="scipy", strict=False)
        except InputError as error:  # --set can make a case that diagonalization does not take
            return sizing, f"It was not confirmed by scipy best responses. {error}"
    price = sizing.result.price
    apart = float(abs(again.price - price).max() / max(abs(price).max(), 1.0))
    if not again.converged or apart > AGREEMENT:
        why = again.diagnosis or f"Their prices differ by {apart:.1e} of the highest."
        return sizing, f"Rounds of scipy best responses did not confirm it. {why}"
    verdict = (
        f"From a fresh start, {again.iterations} rounds of best responses reach the same prices,"
        f" to {apart:.0e} of the highest, with each firm solving its own problem by scipy."
    )
    return replace(sizing, result=again), verdict


def _with_a_little_less(sizing: Sizing) -> str:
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
