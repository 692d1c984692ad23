"""The folder of data, checked and lined up by hour. Only `read_prices` opens the prices."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nashgrid.agents.errors import InputError
from nashgrid.agents.fields import Array
from nashgrid.scenarios.data.tables import read_text
from nashgrid.scenarios.data.tables.numbers import is_missing
from nashgrid.scenarios.data.tables.table import Table, fold, read_table

REGIONS = ("SA", "VIC", "NSW", "QLD", "TAS")
FUELS = ("black_coal", "brown_coal", "gas", "liquid", "hydro", "wind", "solar", "battery")
LONGEST_GAP = 6
"""The most hours in a row that are filled in, where a column is blank."""
USUAL_OUTPUT = (0.7, 1.4)
"""The bounds of a month's metered output, over its load."""
USUAL_GAS = 13.0
"""$/GJ: the mean of 2024, for months that have no gas price."""
DATES = ("month", "commercial_date", "first_month")
MARKET_TIME = pd.Timedelta(hours=10)
"""Ahead of UTC, all year."""


@dataclass(frozen=True, eq=False)
class Data:
    load: pd.DataFrame
    """MW by hour and region, as are `wind` and `solar`."""
    wind: pd.DataFrame
    solar: pd.DataFrame
    units: pd.DataFrame
    """By `duid`."""
    output: pd.DataFrame
    """Mean MW by month and `duid`. NaN where the month has no row for the unit."""
    curtailed: pd.DataFrame
    """The share of what it could have made that a unit did not, as `output`."""
    batteries: pd.DataFrame
    lines: pd.DataFrame
    gas: pd.Series
    """$/GJ by month."""
    notes: tuple[str, ...]
    """What was filled in or left out."""

    @property
    def time(self) -> pd.DatetimeIndex:
        return self.load.index

    @property
    def month(self) -> NDArray[np.intp]:
        """Each hour's row in `output`."""
        return np.asarray(self.output.index.get_indexer(self.time.to_period("M")))

    @property
    def summer(self) -> NDArray[np.bool_]:
        """Whether summer ratings hold in each hour: November to March, as AEMO has it."""
        return np.asarray((self.time.month >= 11) | (self.time.month <= 3))


def read_data(folder: Path) -> Data:
    notes: list[str] = []
    load = _hourly(folder / "load_hourly.csv", ["{}1_load"], notes)[0]
    wind, solar = _hourly(
        folder / "renewables_hourly.csv", ["{}1_wind_mw", "{}1_solar_mw"], notes, ["TAS1_solar_mw"]
    )
    monthly = _monthly(folder / "unit_monthly.csv")
    time = load.index.intersection(wind.index)
    months = time.to_period("M").unique()
    if not months.isin(monthly["month"]).any():
        raise InputError(
            f"{folder}: load_hourly.csv, renewables_hourly.csv and unit_monthly.csv have no hour in"
            " common. Give all three for the same months."
        )
    if lost := len(load.index.union(wind.index)) - len(time):
        notes.append(f"{lost:,} hours are left out, since not every file covers them.")
    units = _units(folder / "fleet_units.csv", monthly, notes)
    batteries = _batteries(folder / "batteries.csv", monthly, notes)
    known = months[months.isin(monthly["month"])]
    energy, curtailed = (
        monthly.pivot(index="month", columns="duid", values=column)
        .reindex(index=known, columns=units.index.union(batteries.index))
        .clip(lower=0)
        for column in ("generation_mwh", "curtailed_share")
    )
    output = energy.div(_hours_metered(energy.sum(axis=1), load), axis=0)
    notes += _doubts(output, load, units)
    if len(lacking := months.difference(known)):
        listed = ", ".join(map(str, lacking))
        notes.append(f"unit_monthly.csv lacks {listed}: the nearest month stands in.")
    nearest = abs(months.asi8[:, None] - known.asi8).argmin(1)
    output, curtailed = (table.iloc[nearest].set_axis(months) for table in (output, curtailed))
    lines = _lines(folder / "interconnectors.csv")
    wind, solar = (mw.loc[time].clip(lower=0) for mw in (wind, solar))
    gas = _gas(folder / "gas_monthly.csv", months, notes)
    return Data(
        load.loc[time], wind, solar, units, output, curtailed, batteries, lines, gas, tuple(notes)
    )


def read_prices(folder: Path, time: pd.DatetimeIndex) -> pd.DataFrame:
    """Observed prices at these hours, by region."""
    path = folder / "price_hourly.csv"
    prices = _hourly(path, ["{}1_price"], [])[0]
    if len(missing := time.difference(prices.index)):
        raise InputError(f"{path} has no prices for {len(missing):,} hours, from {missing[0]}.")
    return prices.loc[time]


def read_columns(
    path: Path, texts: Sequence[str], numbers: Sequence[str], optional: Collection[str] = ()
) -> pd.DataFrame:
    """These columns of a file, with NaN for a blank, and for an `optional` one that is absent."""
    table = read_table(path)
    columns: dict[str, object] = {}
    for name in (*texts, *numbers):
        if name in optional and table.find(name) is None:
            columns[name] = pd.Series(
                index=range(len(table)), dtype="M8[s]" if name in DATES else float
            )
        elif name == "time":
            columns[name] = _market_times(table, name)
        elif name in DATES:
            columns[name] = _dates(table, name)
        elif name in numbers:
            columns[name] = table.numbers(name)
        elif name in ("fuel", "technology", "classification"):
            columns[name] = [fold(text).strip(".").replace(" ", "_") for text in table.texts(name)]
        else:
            columns[name] = [text.strip() or None for text in table.texts(name)]
    frame = pd.DataFrame(columns)
    for name in {"region", "from", "to"} & set(texts):
        frame[name] = frame[name].str.upper().str.removesuffix("1")
        if unknown := set(frame[name].fillna("")) - set(REGIONS):
            raise InputError(f"{path}: {min(unknown)!r} is no region. Use one of {REGIONS}.")
    return frame


def _hourly(
    path: Path, patterns: Sequence[str], notes: list[str], optional: Collection[str] = ()
) -> list[pd.DataFrame]:
    """For each pattern of column names, a table by hour and region."""
    names = [[pattern.format(region) for region in REGIONS] for pattern in patterns]
    frame = read_columns(path, ["time"], [name for row in names for name in row], optional)
    frame = frame.groupby(frame.pop("time").dt.floor("h")).mean()
    frame = frame.fillna(dict.fromkeys(optional, 0.0))
    for name, blank in frame.isna().items():
        if blank.all():
            raise InputError(f"{path}: the column {name} is blank. Give a value for each hour.")
    every = frame.asfreq("h")
    blank = every.isna().any(axis=1)
    short = blank & (blank.groupby((~blank).cumsum()).transform("sum") <= LONGEST_GAP)
    if short.any():
        notes.append(f"{path.name}: {short.sum():,} hours with no value are interpolated.")
    if (long := blank & ~short).any():
        notes.append(f"{path.name}: {long.sum():,} hours in long gaps are left out.")
    frame = every.interpolate(limit_direction="both")[~long]
    return [frame[row].set_axis(REGIONS, axis=1) for row in names]


def _market_times(table: Table, name: str) -> pd.DatetimeIndex:
    stamps = table.stamps(name)
    if stamps.offset is None:
        return stamps.clock
    return (stamps.clock - stamps.offset + MARKET_TIME).as_unit("s")


def _dates(table: Table, name: str) -> pd.Series:
    """NaT for a blank. A month stands for its first day."""
    texts = table.texts(name)
    rows = [row for row, text in enumerate(texts) if not is_missing(text)]
    days = [text + "-01" * bool(re.fullmatch(r"\d{4}[-/]\d\d?", text)) for text in texts]
    times = replace(table, cells={name: days}).take(rows).times(name)
    return pd.Series(times, rows).reindex(range(len(table)))


def _monthly(path: Path) -> pd.DataFrame:
    texts = ["month", "duid", "region", "fuel", "classification"]
    rows = read_columns(path, texts, ["generation_mwh", "curtailed_share"], ["curtailed_share"])
    rows["month"] = rows["month"].dt.to_period("M")
    return rows.dropna(subset=["month", "duid"]).drop_duplicates(["month", "duid"], keep="last")


def _hours_metered(energy: pd.Series, load: pd.DataFrame) -> Array:
    """For how many hours each month's energy was metered. A part month's may be for either span."""
    by_month = load.sum(axis=1).groupby(load.index.to_period("M"))
    whole, part = 24 * energy.index.days_in_month.to_numpy(), by_month.size()[energy.index]
    implied = energy / by_month.mean()[energy.index]
    return np.asarray(np.where(implied**2 < whole * part, part, whole))


def _doubts(output: pd.DataFrame, load: pd.DataFrame, units: pd.DataFrame) -> Iterator[str]:
    """What is not metered is not offered, so a file that is cut short would raise prices."""
    mean_load = load.sum(axis=1).groupby(load.index.to_period("M")).mean()
    share = (output.sum(axis=1) / mean_load).dropna()
    if len(odd := share[~share.between(*USUAL_OUTPUT)]):
        told = ", ".join(f"{value:.0%} in {month}" for month, value in odd.items())
        yield f"unit_monthly.csv's output is far from the load: {told}. Check that it is whole."
    coal = units.index[units["fuel"].isin(["black_coal", "brown_coal"])]
    if len(absent := coal[output[coal].isna().any()]):
        yield f"unit_monthly.csv lacks {', '.join(absent)} in some month: taken as closed then."


def _units(path: Path, monthly: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """The listed units, and those that AEMO dispatched though the list lacks them."""
    texts = ["duid", "station", "region", "fuel", "technology", "portfolio"]
    numbers = [
        "registered_mw",
        "summer_mw",
        "winter_mw",
        "min_stable_mw",
        "heat_rate_gj_mwh",
        "vom",
    ]
    years = [name for name in read_table(path).columns if name.lower().startswith("srmc")]
    units = read_columns(path, texts, numbers + years, numbers[1:])
    units = units.dropna(subset="duid").drop_duplicates("duid", keep="last").set_index("duid")
    units["cost"] = units[years].mean(axis=1)

    dispatched = monthly["classification"].isin(["scheduled", "semi-scheduled"])
    rows = monthly[dispatched & (monthly["fuel"] != "battery") & ~monthly["duid"].isin(units.index)]
    if len(rows):
        unlisted = rows.groupby("duid")[["region", "fuel"]].last()
        notes.append(f"{path.name} lacks {', '.join(unlisted.index)}: rated by their output.")
        units = pd.concat([units, unlisted])
    if len(others := units.index[~units["fuel"].isin(FUELS)]):
        notes.append(f"{', '.join(others)} are left out: the fuels are {', '.join(FUELS)}.")
    return units.assign(station=units["station"].fillna(units.index.to_series()))


def _batteries(path: Path, monthly: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """By `duid`: region, mw, mwh, and the `start` of service. An unlisted one has only a region."""
    if _has_no_rows(path):
        notes.append(f"{path.name} lists no battery, so the market has none.")
        none = pd.DataFrame({"region": [], "mw": [], "mwh": [], "start": []})
        return none.astype({"region": str, "start": "M8[s]"}).set_axis(pd.Index([], str))
    texts = ["duid", "region", "commercial_date", "first_month"]
    numbers = ["max_mw", "nameplate_mw", "mwh", "registered_mwh"]
    rows = read_columns(path, texts, numbers, ["first_month", "nameplate_mw", "registered_mwh"])
    rows = rows.dropna(subset="duid").drop_duplicates("duid", keep="last").set_index("duid")
    mw = rows["max_mw"].fillna(rows["nameplate_mw"])
    start, first = rows["commercial_date"], rows["first_month"]
    # Batteries took new codes in 2024, so a first month up to then says nothing of their age.
    start = start.fillna(first.where(first.dt.year > 2024)).fillna(pd.Timestamp("2000"))
    mwh = rows["mwh"].fillna(rows["registered_mwh"]).fillna(2 * mw)
    listed = pd.DataFrame({"region": rows["region"], "mw": mw, "mwh": mwh, "start": start}).dropna()
    others = monthly[(monthly["fuel"] == "battery") & ~monthly["duid"].isin(listed.index)]
    unlisted = others[others["generation_mwh"] > 0].groupby("duid")[["region"]].last()
    if len(unlisted):
        notes.append(f"{path.name} lacks {', '.join(unlisted.index)}: rated by their output.")
    return pd.concat([listed, unlisted])


def _has_no_rows(path: Path) -> bool:
    return sum(bool(line.strip(' \t,;"')) for line in read_text(path).splitlines()) < 2


def _gas(path: Path, months: pd.PeriodIndex, notes: list[str]) -> pd.Series:
    price = pd.Series(np.nan, months)
    if path.exists() and not _has_no_rows(path):
        rows = read_columns(path, ["month"], ["price"], ["price"]).dropna()
        price = rows.groupby(rows["month"].dt.to_period("M"))["price"].mean().reindex(months)
    if len(lacking := months[price.isna()]):
        listed = ", ".join(map(str, lacking))
        notes.append(f"{path.name} has no price for {listed}: {USUAL_GAS:g} $/GJ stands in.")
    return price.fillna(USUAL_GAS)


def _lines(path: Path) -> pd.DataFrame:
    """The limits between each pair of regions, which is in the order of REGIONS."""
    ways = [[f"{way}_{s}_mw" for s in ("summer", "winter")] for way in ("forward", "reverse")]
    limits = ways[0] + ways[1]
    rows = read_columns(path, ["from", "to"], limits)
    if rows[limits].isna().any(axis=None):
        raise InputError(f"{path}: a line lacks a summer or winter limit. Give 0 if it has none.")
    turned = rows["from"].map(REGIONS.index) > rows["to"].map(REGIONS.index)
    mirror = rows.set_axis(["to", "from", *ways[1], *ways[0]], axis=1)
    return pd.concat([rows[~turned], mirror[turned]]).groupby(["from", "to"])[limits].sum()
