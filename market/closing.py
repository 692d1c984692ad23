"""Reads the outcome off a market that has run, and joins the outcomes of batches of scenarios."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from agents.fields import Array
from market.asking import ask_list, schedules
from market.derivatives import price_derivatives
from market.gap import MAX_GAP, Audit
from market.model import Market
from market.outcome import FirmOutcome, Outcome, Trajectory


def read_outcome(market: Market, method: str, derivatives: Sequence[str]) -> Outcome:
    case, book, found = market.case, market.book, market.audit
    assert found is not None
    names = list(case.scenarios)[market.batch]
    seat_of = {s: i for i, seat in enumerate(book.seats) for s in seat.player.statements}
    outcomes, warnings = {}, []
    unserved = np.zeros_like(market.price)
    for i, s in enumerate(book.statements):
        firm, seat, values = s.firm, seat_of[s], s.tidied(book.schedule(i))
        injections = s.injections(values)
        *_, node = injections
        if i >= len(case.firms):
            unserved[:, book.curves.names.index(node)] = injections[node]
            continue
        outcomes[firm.name] = FirmOutcome(
            type=firm.type_name,
            role=firm.role,
            owner=firm.owner or firm.name,
            schedule=dict(zip(s.names, values, strict=True)),
            injections=injections,
            cost=s.cost(values),
            spare=s.reach(node)[1] - injections[node],
            gain=found.gains[seat],
            optimum=found.optima[seat],
        )
        for name, view, schedule in zip(names, s.views, schedules(s.names, values), strict=True):
            for remark in ask_list(view, "remarks", str, schedule):
                warnings.append(f"In scenario {name}, {firm.name} {remark}.")
    warnings += [
        f"{owner} is pivotal at a node with iso-elastic demand: by withholding nearly all that is"
        " consumed there, it could raise the price without bound. Any equilibrium is only local."
        " Exponential and linear demand have no such corner."
        for owner in found.pivotal
    ]

    history = market.datacollector.model_vars
    ran = [each for each in dict.fromkeys(history["method"]) if each not in ("start", "check")]
    consumption = book.consumption(book.game.positions(book.values))
    return Outcome(
        converged=market.converged,
        diagnosis="" if market.converged else _diagnosis(market, found, method, names),
        method="+".join(ran or ["newton"]),
        iterations=market.round,
        tolerance=market.options.tolerance,
        nash_gap=float(found.gap.max()),
        solve_seconds=0.0,
        price=market.price,
        consumption=consumption.reshape(-1, len(names), case.steps).swapaxes(0, 1),
        unserved=unserved,
        outcomes=outcomes,
        trajectories=dict(zip(names, _trajectories(market), strict=True)),
        price_derivatives=price_derivatives(book, derivatives) if market.converged else {},
        warnings=tuple(warnings),
    )


def _trajectories(market: Market) -> Iterator[Trajectory]:
    history = market.datacollector.model_vars
    change, gap, moves, price, quantity = (
        np.stack(history[name], axis=1)
        for name in ("change", "gap", "moves", "watched_prices", "watched_quantities")
    )
    method, steps = tuple(history["method"]), tuple(market.watched)
    for w in range(len(change)):
        yield Trajectory(method, change[w], gap[w], moves[w], steps, price[w], quantity[w])


def _diagnosis(market: Market, found: Audit, method: str, names: Sequence[str]) -> str:
    options = market.options
    worst = int(np.maximum(found.gap / MAX_GAP, found.change / options.tolerance).argmax())
    text = (
        f"No equilibrium was reached in {market.round} rounds: {market.trouble}. In scenario"
        f" {names[worst]} the Nash gap is {found.gap[worst]:.1e} (at most {MAX_GAP:g} is needed),"
        f" and a best response still moves by {found.change[worst]:.1e} of the market (at most"
        f" {options.tolerance:g}). {found.restless} moves most."
    )
    if found.unsolved:
        text += (
            f" No optimum was found for {', '.join(found.unsolved[:5])}: check that its profit is"
            " bounded. A price_cap or contracts bound it where demand is iso-elastic."
        )
    remedies = []
    if market.round >= options.max_rounds:
        remedies.append("more rounds (--max-rounds)")
    if "rule" in found.optima:
        remedies.append("a rule that changes smoothly with the price")
    elif method != "auto":
        remedies.append("--method auto")
    if method != "newton":
        remedies.append(f"smaller steps (--damping {market.damping / 2:.2g})")
    text += f" Try {', or '.join(remedies)}."
    if "local" in found.optima:
        text += " Some profits are not concave here, so there may be no equilibrium to find."
    return text


def join_outcomes(parts: Sequence[Outcome]) -> Outcome:
    """One outcome from those of consecutive batches."""
    if len(parts) == 1:
        return parts[0]
    failed = [part for part in parts if not part.converged]
    ran = (each for part in parts for each in part.method.split("+"))
    return replace(
        parts[0],
        converged=not failed,
        diagnosis=failed[0].diagnosis if failed else "",
        method="+".join(dict.fromkeys(ran)),
        iterations=max(part.iterations for part in parts),
        nash_gap=float(np.max([part.nash_gap for part in parts])),
        outcomes={
            name: _join_firm([part.outcomes[name] for part in parts]) for name in parts[0].outcomes
        },
        trajectories={name: path for part in parts for name, path in part.trajectories.items()},
        price_derivatives={} if failed else _stack([part.price_derivatives for part in parts]),
        warnings=tuple(dict.fromkeys(warning for part in parts for warning in part.warnings)),
        **_fields(parts, "price", "consumption", "unserved"),
    )


def _join_firm(parts: Sequence[FirmOutcome]) -> FirmOutcome:
    return replace(
        parts[0],
        schedule=_stack([part.schedule for part in parts]),
        injections=_stack([part.injections for part in parts]),
        optimum="local" if any(part.optimum == "local" for part in parts) else parts[0].optimum,
        **_fields(parts, "cost", "spare", "gain"),
    )


def _stack(tables: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    return {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}


def _fields(parts: Sequence[Any], *names: str) -> dict[str, Any]:
    return _stack([{name: getattr(part, name) for name in names} for part in parts])
