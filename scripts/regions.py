"""South Australia and Victoria in 2013, read from a folder of public data."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from nashgrid.agents.fields import Array
from nashgrid.scenarios.studies.paper.variants import ASSUMED_COST

# Each station's dispatch units, as a pattern that fits their names in both 2013 and 2017.
UNITS = {
    "SA": {
        "northern": r"NPS\d",
        "playford": "PLAYB-AG",
        "torrens_a": r"TORRA\d",
        "torrens_b": r"TORRB\d",
        "pelican_point": "PPCCGT",
        "osborne": "OSB-AG",
        "quarantine": r"QPS\d",
        "hallett": "AGLHAL",
        "dry_creek": r"DRYCGT\d",
        "mintaro": "MINTARO",
        "ladbroke": r"LADBROK\d",
        "port_lincoln": r"POR0\d",
        "snuggery": "SNUG1",
    },
    "VIC": {
        "loy_yang_a": r"LYA\d",
        "loy_yang_b": r"LOYYB\d",
        "yallourn": r"YWPS\d",
        "hazelwood": r"HWPS\d",
        "morwell": r"MOR\d",
        "murray": "MURRAY",
        "mckay": "MCKAY1",
        "dartmouth": "DARTM1",
        "eildon": r"EILDON[12]",
        "west_kiewa": r"WKIEWA\d",
        "mortlake": r"MORTLK\d+",
        "newport": "NPS",
        "laverton": r"LAVNORTH|LNGS\d",
        "valley_power": r"VPGS\d?",
        "jeeralang_a": r"JLA0\d",
        "jeeralang_b": r"JLB0\d",
        "somerton": "AGLSOM",
        "bairnsdale": r"BDL0\d",
    },
}

# Mean wind output in 2013, in MW, from OpenNEM.
MEAN_WIND = {"SA": 431.0, "VIC": 295.0}


@dataclass(frozen=True)
class Station:
    """MW, $/MWh and MW per hour."""

    name: str
    participant: str
    units: tuple[float, ...]
    cost: float
    ramp_up: float
    ramp_down: float

    @property
    def capacity(self) -> float:
        return sum(self.units)


@dataclass(frozen=True, eq=False)
class Region:
    """The average day by hour, and the stations."""

    price: Array
    load: Array
    capacity_factor: Array
    hydro_factor: Array
    stations: dict[str, Station]


def read_regions(folder: Path) -> dict[str, Region]:
    registered = pd.read_csv(folder / "fleet/registration_2013.csv", na_values="-")
    costed = pd.read_csv(folder / "fleet/generators_2017.csv")
    year = pd.read_csv(folder / "wind/capacity_factors_2024.csv", index_col=0, parse_dates=True)
    factors = year.groupby(year.index.hour).mean()
    regions = {}
    for name, units in UNITS.items():
        history = pd.read_csv(folder / f"aemo_2013/price_demand_2013_{name}1.csv")
        hours = (pd.to_datetime(history["SETTLEMENTDATE"]) - pd.Timedelta("30min")).dt.hour
        day = history.groupby(hours)[["RRP", "TOTALDEMAND"]].mean()
        regions[name] = Region(
            price=day["RRP"].to_numpy(),
            load=day["TOTALDEMAND"].to_numpy(),
            capacity_factor=factors[f"{name}1-WIND"].to_numpy(),
            hydro_factor=np.asarray(factors.get(f"{name}1-HYDRO", np.zeros(24))),
            stations={
                station: _station(station, *(_rows(table, ids) for table in (registered, costed)))
                for station, ids in units.items()
            },
        )
    return regions


def _rows(table: pd.DataFrame, units: str) -> pd.DataFrame:
    return table[table["DUID"].str.strip().str.fullmatch(units, na=False)]


def _station(name: str, registered: pd.DataFrame, costed: pd.DataFrame) -> Station:
    participant = registered["Participant"].iloc[0].strip()
    units = tuple(pd.to_numeric(registered["Reg Cap (MW)"]).dropna())
    if name in ASSUMED_COST:
        ramp = 60 * pd.to_numeric(registered["Max ROC/Min"]).sum()
        return Station(name, participant, units, ASSUMED_COST[name], ramp, ramp)
    cost = float(np.average(costed["SRMC_2016-17"], weights=costed["REG_CAP"]))
    return Station(name, participant, units, cost, costed["RR_UP"].sum(), costed["RR_DOWN"].sum())
