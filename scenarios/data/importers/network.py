"""From a network in another program's format to a case."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from nashgrid.agents.errors import InputError
from nashgrid.market.solve import solve
from nashgrid.scenarios.case.case import Case, build_case
from nashgrid.scenarios.case.dimensions import is_number
from nashgrid.scenarios.case.faults import shown
from nashgrid.scenarios.data.importers.demand import fixed_nodes, sloped_nodes
from nashgrid.scenarios.data.importers.document import document, firm_tables
from nashgrid.scenarios.data.importers.draft import Draft
from nashgrid.scenarios.data.importers.fuels import cap_tables, fuel_tables
from nashgrid.scenarios.data.importers.matpower.components import read_matpower
from nashgrid.scenarios.data.importers.owners import Owners, owned, owners_table
from nashgrid.scenarios.data.importers.pypsa.files import SUFFIXES
from nashgrid.scenarios.data.importers.pypsa.network import read_pypsa
from nashgrid.scenarios.data.importers.shedding import label_shedding
from nashgrid.scenarios.paths import at_home

LEFT_OUT = "Left out: "
REMEDY = "To import the rest, though its answer will differ, give leave_out=True."
MOST_NAMES = 5


def import_network(
    network: Any,
    *,
    elasticity: float | None = None,
    owners: Owners | None = None,
    leave_out: bool = False,
) -> Case:
    """Make a case from a PyPSA network or a MATPOWER case. Its `notes` say what was changed.

    As imported, loads are fixed and firms take the price, so it solves to the optimal power flow.

    Args:
        network: a `pypsa.Network`, which is not changed, or the path of a file or CSV folder.
        elasticity: puts a straight demand curve through each load at its competitive price,
            and makes each island one zone. This solves the network once.
        owners: a table of `name`, `owner` and perhaps `conduct` and `contract`, or a dictionary
            from plant to owner. With an `elasticity`, owners are strategic unless it says not.
        leave_out: import without what a case cannot hold, rather than refuse.
    """
    if elasticity is not None and not (is_number(elasticity) and 0 < elasticity < math.inf):
        raise InputError(f"elasticity = {elasticity!r}: give a number above 0, such as 0.2.")
    table = None if owners is None else owners_table(owners)
    path = at_home(network) if isinstance(network, str | PathLike) else None
    drafts, scenarios = _read(network, path)
    for draft in drafts:
        label_shedding(draft)
    first, firms = drafts[0], firm_tables(drafts)
    fuels, heat_rates = fuel_tables(drafts, firms)
    firms = {name: own | heat_rates.get(name, {}) for name, own in firms.items()}
    written = partial(document, first, scenarios)
    priced = {"fuels": fuels, "caps": cap_tables(drafts, firms)}
    omitted = list(_sentences([draft.omitted for draft in drafts]))
    if omitted and not leave_out:
        where = f"{path}: " if path else ""
        raise InputError(*(f"{where}cannot carry over {text}" for text in omitted), REMEDY)
    notes = [LEFT_OUT + text for text in omitted]
    notes += _sentences([draft.noted for draft in drafts])
    constant = sum(p * draft.constant for p, draft in zip(scenarios.values(), drafts, strict=True))
    if abs(constant) >= 0.005:
        notes.append(
            f"The source's total cost also holds {constant:,.2f} that no decision changes, which"
            " the firms' accounts leave out."
        )

    keys = {} if table is None else owned(table, first, float(elasticity is not None))
    nodes = fixed_nodes(drafts)
    if elasticity is not None:
        competitive = solve(build_case(written(nodes=nodes, firms=firms, **priced)))
        nodes = sloped_nodes(drafts, competitive, elasticity)
    elif any(given["conduct"] != "regulated" for given in keys.values()):
        raise InputError(
            "Against fixed loads, a strategic owner could raise the price without end."
            " Give an elasticity too, or leave out the owners' conduct."
        )
    if not any(given["conduct"] != "regulated" for given in keys.values()):
        notes.append("Every firm takes the price. Market power needs an elasticity and owners.")
    firms = {name: own | keys.get(name, {}) for name, own in firms.items()}
    case = build_case(written(nodes=nodes, firms=firms, **priced))
    notes += table.notes if table else []
    inputs = [
        at_home(file).resolve() for file in (network, owners) if isinstance(file, str | PathLike)
    ]
    return replace(case, source=replace(case.source, notes=tuple(notes), inputs=tuple(inputs)))


def _read(network: Any, path: Path | None) -> tuple[list[Draft], dict[str, float]]:
    """A draft for each scenario, and their probabilities."""
    if path is None:
        return read_pypsa(network)
    if not path.exists():
        raise InputError(f"{path}: no such file or folder.")
    if path.is_dir() or path.suffix.lower() in SUFFIXES:
        return read_pypsa(path)
    if path.suffix.lower() in (".m", ".mat"):
        return [read_matpower(path)], {"base": 1.0}
    raise InputError(
        f"{path}: give a MATPOWER case (.m or .mat), or a PyPSA network: a file"
        f" ({', '.join(SUFFIXES)}), or the folder that holds its CSV files."
    )


def _sentences(lists: Sequence[Mapping[str, list[str]]]) -> Iterator[str]:
    for text in dict.fromkeys(text for listed in lists for text in listed):
        names = list(dict.fromkeys(name for listed in lists for name in listed.get(text, ())))
        some = ", ".join(map(shown, names[:MOST_NAMES]))
        more = f" and {len(names) - MOST_NAMES:,} more" if len(names) > MOST_NAMES else ""
        yield f"{text}: {some}{more}." if names else f"{text}."
