"""A store's MW and MWh, from whichever of them a spreadsheet gives."""

from collections.abc import Mapping
from typing import Any

from nashgrid.scenarios.data.calibration.fleet.headings import RATINGS, bare, unit_of
from nashgrid.scenarios.data.history.hints import Log
from nashgrid.scenarios.data.tables import Table

STORE_HOURS = 2.0
RATES = ("charge_rate", "discharge_rate")
EFFICIENCIES = ("charge_efficiency", "discharge_efficiency")


def store_keys(
    name: str, row: Mapping[str, Any], headings: Mapping[str, str], table: Table, log: Log
) -> dict[str, Any]:
    sizes = {key: row[key] for key in (*RATINGS, "capacity") if isinstance(row.get(key), float)}
    keys = {key: value for key, value in row.items() if key not in sizes}
    if keys.get("energy") == 0 and bare(headings["energy"]) != "energy":
        del keys["energy"]  # a register's way to say that it is not known
    if (both := sizes.get("round_trip")) is not None and keys.keys().isdisjoint(EFFICIENCIES):
        share = both / 100 if both > 1 else both
        keys |= dict.fromkeys(EFFICIENCIES, round(max(share, 0) ** 0.5, 6))
    size = sizes.get("capacity")
    rated = sizes.get("discharge_power", sizes.get("power"))
    column = headings.get("capacity", "")
    in_doubt = bare(column) in ("capacity", "size") and not unit_of(table, column).text
    own_mw = rated or sizes.get("charge_power")
    unknown = "energy" not in keys and "hours" not in sizes
    if size is not None and own_mw not in (None, size) and in_doubt and unknown:
        keys["energy"], size = size, None
        log.warn(
            f"{name}: {column!r} was taken as MWh, since another column gives its MW. Write the"
            " unit in the heading to confirm it."
        )
    elif size not in (None, sizes.get("power", size)) and bare(headings["power"]) == "power":
        rated = sizes.get("discharge_power")
        log.warn(f"{name} is rated by {column!r}. Blank that to rate it by {headings['power']!r}.")
    sells = next((mw for mw in (rated, size, sizes.get("charge_power")) if mw is not None), None)
    if sells is None:
        if sizes.get("hours") and isinstance(keys.get("energy"), float):
            sells = keys["energy"] / sizes["hours"]
        else:
            return keys
    if "energy" not in keys:
        keys["energy"] = sizes.get("hours", STORE_HOURS) * sells
        if "hours" not in sizes:
            remedy = f" If {column!r} is in MWh, write that in its heading." if in_doubt else ""
            log.warn(
                f"{name} has no `energy`, so it is assumed to hold {STORE_HOURS:g} hours of"
                f" {sells:g} MW.{remedy}"
            )
    return keys | _rating(keys, sizes.get("charge_power", sells), sells, headings) | keys


def _rating(
    keys: Mapping[str, Any], buys: float, sells: float, headings: Mapping[str, str]
) -> dict[str, float]:
    """`power` where that can say it, and else the rates."""
    # A table in the terms of a case file measures MW inside the store, as its rates do.
    inside = any(key in keys for key in RATES) or keys.get("candidate")
    inside = inside or any(
        keys.get(k, 1) != 1 and bare(headings.get(k, "")) == bare(k) for k in EFFICIENCIES
    )
    if (buys == sells and not inside) or "power_cost" in keys:
        return {"power": sells}
    numbers = [keys["energy"], *(1.0 if inside else keys.get(key, 1.0) for key in EFFICIENCIES)]
    if not all(isinstance(number, float) and number > 0 for number in numbers):
        return {}  # the case's own check names the value
    energy, into, out_of = numbers
    return dict(zip(RATES, (buys * into / energy, sells / out_of / energy), strict=True))
