"""What wind farms and solar farms can give in each scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.scenarios.data.calibration.demand import column
from nashgrid.scenarios.data.calibration.fleet.plants import Plant
from nashgrid.scenarios.data.history.headers import SHARES, words
from nashgrid.scenarios.data.history.hints import DAY, Log, listed
from nashgrid.scenarios.data.history.record import Record, mean_day, slots

SPREAD = {"low": (-1, 0.2), "base": (0, 0.6), "high": (1, 0.2)}
"""For `phi`: each scenario's sign and probability."""
ASSUMED_SHARE = 0.35
USUAL_DAYS = 3
MAX_DAYS = 7500

Profile = Mapping[str, Array]
"""Shares of capacity at each step, by scenario. One profile for all has the name ""."""


@dataclass(frozen=True)
class Weather:
    scenarios: Mapping[str, float] = field(default_factory=dict)
    profiles: Mapping[tuple[str, str], Profile] = field(default_factory=dict)
    """By node, and "wind" or "solar"."""

    def columns(self) -> dict[str, Array]:
        return {
            _column(*key, scenario): shares
            for key, profile in self.profiles.items()
            for scenario, shares in profile.items()
        }

    def availability(self, node: str, quantity: str) -> str | dict[str, str] | None:
        """As a case file states it."""
        names = {w: _column(node, quantity, w) for w in self.profiles.get((node, quantity), ())}
        return names.get("", names or None)


def _column(node: str, quantity: str, scenario: str) -> str:
    return column(node, f"{quantity}_{scenario.removeprefix('wind_')}".rstrip("_"))


def as_shares(
    table: pd.DataFrame, record: Record, plants: Mapping[str, Plant], log: Log
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The history as shares of capacity; and the MW of wind that it shows where no farm stands."""
    shares, missing = {}, {}
    for (node, quantity), values in table.items():
        source = record.readings[node, quantity][0].column
        most, unit = float(values.max()), source.unit.text
        if unit == "%" or (not unit and most <= 1.05):
            scale = 1.0
        elif not unit and SHARES & set(words(source.name)):
            scale = 100.0
            log.note(f"{node}: took {source.name} as a percentage")
        else:
            sizes = [plant.keys.get("capacity") for plant in farms(plants, node, quantity)]
            built = sum(size for size in sizes if isinstance(size, float))
            scale = max(built, most, 1e-9)
            of = "the fleet's" if built >= most else "its highest,"
            log.note(f"{node}: took {quantity} in MW as a share of {of} {scale:,.0f} MW")
            if not sizes and quantity == "wind":
                missing[node] = scale
        shares[node, quantity] = (values / scale).clip(0, 1)
    return pd.DataFrame(shares), missing


def farms(plants: Mapping[str, Plant], node: str, quantity: str) -> list[Plant]:
    return [
        plant
        for plant in plants.values()
        if plant.farm == quantity and plant.keys.get("node") == node
    ]


def from_history(
    shares: pd.DataFrame,
    times: pd.DatetimeIndex,
    step: int,
    observed: pd.DataFrame | None,
    phi: float | None,
    days: int | None,
    log: Log,
) -> Weather:
    """The weather at these times: as observed if it was, or else by time of day."""
    winds = [key for key in shares if key[1] == "wind"]
    base = observed if observed is not None else mean_day(shares, step).loc[slots(times, step)]
    profiles: dict[tuple[str, str], Profile] = {key: {"": base[key].to_numpy()} for key in shares}
    how = "as observed" if observed is not None else "its mean by time of day"
    for quantity in {key[1] for key in shares} - ({"wind"} if days else set()):
        log.note(f"{quantity.capitalize()} is {how}")
    if days:
        chances, typical = _cluster(shares[winds], step, days, log)
        for key in winds:
            profiles[key] = {
                w: day[key].loc[slots(times, step)].to_numpy() for w, day in typical.items()
            }
        if len(times) * step > DAY:
            log.note("Each scenario repeats its day of wind on every day of the case")
        return Weather(chances, profiles)
    if phi is not None:
        profiles |= {key: spread(profiles[key][""], phi, log) for key in winds}
    return Weather(chances_for(phi), profiles)


def chances_for(phi: float | None) -> dict[str, float]:
    return {} if phi is None else {name: chance for name, (_, chance) in SPREAD.items()}


def spread(base: Any, phi: float, log: Log) -> dict[str, Any]:
    """A share, or one a step, times 1 - phi, 1 and 1 + phi."""
    if np.max(base) * (1 + phi) > 1:
        log.note("High wind is held to the farms' capacity where it would pass that")
    return {
        name: np.minimum(np.multiply(base, 1 + sign * phi), 1.0).round(6)
        for name, (sign, _) in SPREAD.items()
    }


def whole_days(shares: pd.DataFrame, step: int) -> pd.DataFrame:
    """One row for each day that has every step."""
    dates = shares.index.tz_localize(None).normalize()
    days = shares.groupby([dates, slots(shares.index, step)]).mean().unstack()
    return days.dropna() if days.shape[1] == shares.shape[1] * DAY // step else days[:0]


def _cluster(
    shares: pd.DataFrame, step: int, count: int, log: Log
) -> tuple[dict[str, float], dict[str, pd.DataFrame]]:
    """Ward's method, on all nodes at once so that their winds stay related. Calmest first."""
    from scipy.cluster.hierarchy import cut_tree, ward  # slow to import, and seldom needed

    days = whole_days(shares, step)
    if (distinct := len(days.drop_duplicates())) < count:
        raise InputError(
            f"--wind-days {count}: the wind history has only {distinct} whole days that differ."
            " Ask for fewer, or give a longer history."
        )
    if len(days) > MAX_DAYS:
        raise InputError(f"The wind history is over the limit of {MAX_DAYS:,} days. Shorten it.")
    group = cut_tree(ward(days.to_numpy()), count).ravel() if count > 1 else np.zeros(len(days))
    means, sizes = days.groupby(group).mean(), days.groupby(group).size()
    order = means.mean(axis=1).sort_values(kind="stable").index
    names = {f"wind_{rank}": label for rank, label in enumerate(order, start=1)}
    total = days.var(ddof=0).sum()
    kept = means.loc[group].var(ddof=0).sum() / total if total else 1.0
    told = [f"{means.loc[g].mean():.0%} on {sizes[g]} days" for g in order]
    log.note(
        f"Clustered {len(days):,} whole days of wind into {count}, which keep {kept:.0%} of its"
        f" variance from day to day. Mean output is {listed(told)}"
    )
    return (
        {name: float(sizes[label] / len(days)) for name, label in names.items()},
        {name: means.loc[label].unstack().T for name, label in names.items()},
    )


def with_weather(
    plants: Mapping[str, Plant], weather: Weather, phi: float | None, overrule: bool, log: Log
) -> dict[str, dict[str, Any]]:
    """Each plant's keys. With `overrule` the wind history displaces a farm's own availability."""
    firms: dict[str, dict[str, Any]] = {}
    assumed, dark, displaced = [], [], []
    for name, plant in plants.items():
        keys = dict(plant.keys)
        own = keys.get("availability")
        known = weather.availability(keys.get("node", ""), plant.farm)
        if not plant.farm or (plant.farm == "solar" and own is not None):
            pass
        elif known and (own is None or overrule):
            keys["availability"] = known
            displaced += [name] * (own is not None)
        elif plant.farm == "solar":
            dark.append(name)
            continue
        elif not isinstance(own, str | Mapping):
            assumed += [name] * (own is None)
            share = ASSUMED_SHARE if own is None else own
            # A share above 1 stays as it is, for the case's own check to refuse.
            varies = phi is not None and np.max(share) <= 1
            keys["availability"] = spread(share, phi or 0, log) if varies else share
        firms[name] = keys
    if displaced:
        log.note(f"The wind history takes the place of the availability of {listed(displaced, 4)}")
    if assumed:
        log.warn(
            f"Nothing says how much wind {listed(assumed, 4)} get, so {ASSUMED_SHARE:.0%} of"
            " capacity is assumed. Give --wind, or a column `availability`."
        )
    if dark:
        log.warn(
            f"Left out the solar farms {listed(dark, 4)}, for want of a history of sun. Add a"
            " column `solar` to the history of wind."
        )
    return firms
