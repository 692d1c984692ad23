"""Why a market did not converge, and what to try."""

from collections.abc import Sequence

import numpy as np

from nashgrid.market.engine.solvers.gap.nash_gap import MAX_GAP, Audit
from nashgrid.market.options import Options

OUT_OF_ROUNDS = "it ran out of rounds"


def still_learning(firms: Sequence[str]) -> str:
    return f"{OUT_OF_ROUNDS} while {', '.join(firms[:5])} went on learning"


def diagnosis(
    found: Audit,
    options: Options,
    method: str,
    rounds: int,
    trouble: str,
    damping: float,
    scenarios: Sequence[str],
) -> str:
    text = f"No equilibrium was reached in {rounds} rounds: {trouble or 'it is still running'}."
    if found.unsolved:
        text += (
            f" No optimum was found for {', '.join(found.unsolved[:5])}, so the Nash gap may be"
            " larger than measured. Check that profit has a maximum: on iso-elastic demand, a"
            " seller with few rivals can gain without end by withholding, and an investment with"
            " no maximum may pay at any size."
        )
    else:
        worst = int(np.maximum(found.gap / MAX_GAP, found.change / options.tolerance).argmax())
        text += (
            f" In scenario {scenarios[worst]} the Nash gap is {found.gap[worst]:.1e} (at most"
            f" {MAX_GAP:g} is needed), and a best response still moves by"
            f" {found.change[worst]:.1e} of the market (at most {options.tolerance:g})."
            f" {found.largest_mover} moves most."
        )
    if found.unsettled and not found.unsolved:
        text += (
            f" The risk weights of {', '.join(found.unsettled[:5])} have not settled: other"
            " scenarios than those feared are the worst. Another start may settle them, and"
            " `ng.multistart`, in Python, tries several."
        )
    if found.at.error <= options.tolerance and found.pooled and not found.unsolved:
        return text + (
            " Every player meets its first-order conditions, but a large deviation pays, since a"
            " zone with curved demand and prices far apart makes profit not concave. There may be"
            ' no equilibrium. Use `demand = "linear"` there, or split the zone at its full lines.'
        )
    if found.largest_mover in found.pivotal and found.gap.max() > MAX_GAP and not found.unsolved:
        return text + (
            " It is pivotal on iso-elastic demand, so a large deviation pays and there may be no"
            " equilibrium. Use exponential or linear demand there, or give it contracts."
        )
    if trouble.startswith(OUT_OF_ROUNDS) and trouble != OUT_OF_ROUNDS:
        return text + " Try more rounds (--max-rounds), or let the learning die away."
    remedies = []
    if rounds >= options.max_rounds or not trouble:
        remedies.append("more rounds (--max-rounds)")
    if "rule" in found.optima:
        remedies.append("a rule that changes smoothly with the price")
    elif method != "auto":
        remedies.append("--method auto")
    if method != "newton":
        remedies.append(f"smaller steps (--damping {damping / 2:.2g})")
    text += f" Try {', or '.join(remedies)}."
    if "local" in found.optima:
        text += " Some profits are not concave here, so there may be no equilibrium to find."
    return text
