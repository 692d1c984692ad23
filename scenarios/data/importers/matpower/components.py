"""A MATPOWER case under its own DC convention.

    flow * x * tap = baseMVA * (angle_from - angle_to - shift)

The columns that are not read here play no part in a DC optimal power flow: resistance, reactive
power, voltages, ramps, start-up costs, the emergency ratings and a solved case's results.
"""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from networkx.utils import UnionFind

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.importers.draft import Draft, flows_within
from nashgrid.scenarios.data.importers.matpower.files import MatpowerFile, read_file

REFERENCE, ISOLATED, PIECEWISE, POLYNOMIAL = 3, 4, 1, 2
NO_RATING = 1e10  # MATPOWER takes a rating of 0, or of this or more, for no limit
GEN_COLUMNS = 21  # in version 2 of the format
READ = ("baseMVA", "bus", "gen", "branch", "gencost", "dcline", "dclinecost", "genfuel", "gen_name")
HARMLESS = (
    *("version", "areas", "gentype", "bus_name", "branch_name", "name", "source_type"),
    *("order", "et", "success", "iterations", "f", "x", "om", "mu", "var", "lin", "nle", "nli"),
    *("qdc", "raw", "internal"),
)
MEANINGS = {
    "reserves": "reserve requirements",
    "if": "limits on interfaces",
    "softlims": "soft limits",
    **dict.fromkeys(("A", "l", "u"), "constraints of the user's own"),
    **dict.fromkeys(("N", "H", "Cw", "fparm"), "costs of the user's own"),
}


def read_matpower(path: Path) -> Draft:
    file, draft = read_file(path), Draft(path.stem)
    if file.code:
        draft.omitted[
            "statements that change the tables, since the file is never run (MATPOWER's"
            " `savecase` writes their outcome)"
        ] += file.code
    for name, rows in file.fields.items():
        if rows and (field := name.partition(".")[0]) not in (*READ, *HARMLESS):
            draft.omitted[MEANINGS.get(field, "fields of an extension")].append(f"mpc.{field}")
    in_service = _buses(file, draft)

    def ends(row: dict[str, float], status: str, *columns: str) -> list[str]:
        """The buses of something that is in service, and else none."""
        if unknown := [row[column] for column in columns if row[column] not in in_service]:
            raise InputError(f"{path}: bus {unknown[0]:g} is used, but is not in `mpc.bus`.")
        live = row[status] > 0 and all(in_service[row[column]] for column in columns)
        return [f"{row[column]:.0f}" for column in columns if live]

    gens = file.table("gen", "GEN_BUS", "GEN_STATUS", "PMAX", "PMIN")
    costs = _costs(file, "gencost", len(gens))
    draft.other_peak = -sum(gen["PMIN"] for gen in gens if -np.inf < gen["PMIN"] < 0)
    for at, gen in enumerate(gens):
        if buses := ends(gen, "GEN_STATUS", "GEN_BUS"):
            _generator(file, draft, at, buses[0], gen, costs[at])

    base = file.number(file.rows("baseMVA", 1)[0][0], "`mpc.baseMVA`")
    columns: tuple[str, ...] = ("F_BUS", "T_BUS", "BR_X", "RATE_A", "TAP", "SHIFT", "BR_STATUS")
    if _has_angle_limits(file, draft):
        columns += ("ANGMIN?", "ANGMAX?")
    branches = file.table("branch", *columns, needed=len(draft.nodes) > 1)
    for at, row in enumerate(branches, 1):
        if buses := ends(row, "BR_STATUS", "F_BUS", "T_BUS"):
            reactance, shift = row["BR_X"] * (row["TAP"] or 1), base * math.radians(row["SHIFT"])
            angles = [base * math.radians(angle) for angle in _angles(row)]
            rating = row["RATE_A"] if row["RATE_A"] and row["RATE_A"] < NO_RATING else np.inf
            flows = flows_within(angles, reactance, shift)
            draft.line(f"branch_{at}", buses, reactance, shift, rating, flows)
        if row["BR_STATUS"] not in (0, 1):
            draft.omitted["a status that is neither 0 nor 1"].append(f"branch_{at}")
    draft.mend_reactances()
    _tie_references(file, draft, base)

    columns = ("F_BUS", "T_BUS", "BR_STATUS", "PMIN", "PMAX", "LOSS0", "LOSS1")
    links = file.table("dcline", *columns, needed=False)
    costs = _costs(file, "dclinecost", len(links)) if file.fields.get("dclinecost") else []
    for at, row in enumerate(links):
        if buses := ends(row, "BR_STATUS", "F_BUS", "T_BUS"):
            _dc_line(
                draft, f"dcline_{at + 1}", buses, row, costs[at] if costs else (POLYNOMIAL, [])
            )
    return draft


def _buses(file: MatpowerFile, draft: Draft) -> dict[float, bool]:
    """Whether each bus is in service."""
    in_service: dict[float, bool] = {}
    for bus in file.table("bus", "BUS_I", "BUS_TYPE", "PD", "GS"):
        name = f"{bus['BUS_I']:.0f}"
        if bus["BUS_I"] in in_service:
            raise InputError(f"{file.path}: bus {name} is in `mpc.bus` twice. Renumber one.")
        in_service[bus["BUS_I"]] = bus["BUS_TYPE"] != ISOLATED
        if in_service[bus["BUS_I"]]:
            draft.nodes[name], draft.load[name] = {}, bus["PD"] + bus["GS"]
        else:
            draft.noted["As in MATPOWER, buses of type 4 take no part"].append(name)
    return in_service


def _has_angle_limits(file: MatpowerFile, draft: Draft) -> bool:
    """Version 1 of the format has a solved case's flows where version 2 has those limits."""
    guess = "1" if len(file.rows("gen", 1)[0]) < GEN_COLUMNS else "2"  # as `loadcase` does
    version = str((file.fields.get("version") or [[guess]])[0][0]).removesuffix(".0")
    if version == "1":
        draft.noted["The file is of version 1, which has no limits on angles"] = []
    elif version != "2":
        draft.omitted[f"what version {version} of the format adds to version 2"] = []
    return version != "1"


def _tie_references(file: MatpowerFile, draft: Draft, base: float) -> None:
    """MATPOWER holds the angle of every reference bus, and a line of no capacity does the same."""
    lines = [keys for keys in draft.firms.values() if keys.get("reactance")]
    islands, first = UnionFind(), dict[str, tuple[str, float]]()
    for keys in lines:
        islands.union(keys["from"], keys["to"])
    for bus in file.table("bus", "BUS_I", "BUS_TYPE", "VA?"):
        if bus["BUS_TYPE"] != REFERENCE:
            continue
        name = f"{bus['BUS_I']:.0f}"
        other, angle = first.setdefault(islands[name], (name, bus["VA"]))
        if other != name:
            reactance = float(np.median([abs(keys["reactance"]) for keys in lines]))
            shift = base * math.radians(angle - bus["VA"])
            draft.line(f"reference_{name}", (other, name), reactance, shift, 0.0)
            draft.noted[
                "As in MATPOWER, an island's further reference buses keep their angles, through"
                " lines of no capacity. That is seldom meant, so consider type 2 for"
            ].append(name)


def _angles(branch: dict[str, float]) -> tuple[float, float]:
    """A full turn is no limit, and so are two zeros."""
    low, high = branch.get("ANGMIN", 0.0), branch.get("ANGMAX", 0.0)
    if low == high == 0:
        return -np.inf, np.inf
    return -np.inf if low <= -360 else low, np.inf if high >= 360 else high


def _costs(file: MatpowerFile, name: str, count: int) -> list[tuple[float, list[float]]]:
    """Each row's model and parameters. Any rows after the first `count` price reactive power."""
    rows, costs = file.rows(name, 4), []
    if len(rows) not in (count, 2 * count):
        raise InputError(f"{file.path}: `mpc.{name}` has {len(rows)} rows, and needs {count}.")
    for at, row in enumerate(rows[:count], 1):
        where = f"row {at} of `mpc.{name}`"
        model, _, _, terms, *values = (file.number(value, f"a value in {where}") for value in row)
        needed = terms * (2 if model == PIECEWISE else 1)
        if model not in (PIECEWISE, POLYNOMIAL) or not 0 <= needed <= len(values):
            raise InputError(
                f"{file.path}: {where} must start with 1 (piecewise) or 2 (polynomial), and have as"
                " many points or coefficients as its fourth value says."
            )
        costs.append((model, values[: int(needed)]))
    return costs


def _generator(
    file: MatpowerFile,
    draft: Draft,
    at: int,
    bus: str,
    gen: dict[str, float],
    cost: tuple[float, list[float]],
) -> None:
    def label(field: str) -> str | None:
        labels = file.fields.get(field, [])
        return str(labels[at][0]) if len(labels) == len(file.fields["gen"]) else None

    name, (model, values) = f"gen_{at + 1}", cost
    draft.aliases |= dict.fromkeys(filter(None, (label("gen_name"), str(at + 1))), name)
    keys: dict[str, Any] = {"node": bus, "fuel": label("genfuel") or None}
    low, high = (draft.bounded(name, gen[limit]) for limit in ("PMIN", "PMAX"))
    if model == PIECEWISE:
        draft.stepped_plant(
            name, low, high, keys, list(zip(values[::2], values[1::2], strict=True))
        )
        return
    *higher, square, linear, constant = [0.0, 0.0, 0.0, *values]
    if any(higher):
        draft.omitted["terms of cost above the square"].append(name)
    if square < 0:
        draft.omitted["a marginal cost that falls as output rises"].append(name)
    draft.add_constant(constant)
    draft.plant(name, low, high, keys | {"cost": linear, "cost_slope": 2 * max(square, 0)})


def _dc_line(
    draft: Draft,
    name: str,
    buses: Sequence[str],
    row: dict[str, float],
    cost: tuple[float, list[float]],
) -> None:
    """What arrives is `(1 - LOSS1) * sent - LOSS0`. A negative limit is on that, at the far end."""
    model, values = cost
    *higher, linear, constant = [0.0, 0.0, *values] if model == POLYNOMIAL else [1.0, 0.0, 0.0]
    if any(higher):
        draft.omitted["a cost of a DC line that is not a straight polynomial"].append(name)
    if (kept := 1 - row["LOSS1"]) <= 0 or buses[0] == buses[1]:
        draft.omitted["a DC line that delivers nothing to another bus"].append(name)
        return
    draft.add_constant(constant)
    draft.forced[buses[1]] += row["LOSS0"]
    limits = (draft.bounded(name, row[limit]) for limit in ("PMIN", "PMAX"))
    low, high = (mw if mw >= 0 else (mw + row["LOSS0"]) / kept for mw in limits)
    draft.link(name, buses, low, high, kept, linear)
    draft.noted["DC lines run, as they do in MATPOWER after `toggle_dcline`"].append(name)
