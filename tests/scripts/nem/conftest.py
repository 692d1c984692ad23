"""A made-up market in the layout of the real files: three days across the end of February."""

import numpy as np
import pandas as pd
import pytest

LOADS = {"SA1": 900, "VIC1": 1500, "NSW1": 2000, "QLD1": 1400, "TAS1": 500}
UNITS = """\
duid,station,region,fuel,technology,portfolio,registered_mw,summer_mw,winter_mw,srmc_fy24,srmc_fy25,min_stable_mw,feb,mar,curtailed
N1,Big,NSW1,black_coal,Steam,North Power,1000,950,1000,30,34,400,750,750,
N2,Big,NSW1,black_coal,Steam,North Power,1000,950,1000,30,34,400,750,375,
N3,Peak,NSW1,gas,OCGT,North Power,900,800,900,200,200,,90,0,
Q1,Warm,QLD1,black_coal,Steam,Sun & Co.,1600,,,25,25,600,1150,1150,
Q2,Lake,QLD1,hydro,Pump Storage,Sun & Co.,200,,,,,,20,20,
V1,Brown,VIC1,brown_coal,Steam,South Power,1900,,,14,14,900,1500,1500,
S1,Port,SA1,gas,CCGT,Small,700,,,110,110,,250,250,
S2,Shut,SA1,gas,Steam,Small,200,0,0,180,180,,0,0,
T1,Dam,TAS1,hydro,Gravity,Water,1000,,,,,,400,400,
W1,Hill,SA1,wind,Wind,Farmer,900,,,,,,400,400,0.2
"""
TABLES = {
    "batteries": """\
duid,region,max_mw,nameplate_mw,mwh,commercial_date,registered_mwh,first_month
B1,SA1,150,150,300,2020-07-01,300,2024-09
B2,VIC1,90,90,,2024-03-01,180,2024-09
B3,NSW1,400,,,,800,2025-03
""",
    "gas_monthly": "month,price\n2024-02,12\n2024-03,14\n",
    "interconnectors": """\
name,from,to,forward_summer_mw,forward_winter_mw,reverse_summer_mw,reverse_winter_mw
a,NSW1,QLD1,300,300,500,500
b,VIC1,NSW1,500,500,200,200
c,VIC1,SA1,400,450,300,350
d,SA1,VIC1,100,100,50,50
e,TAS1,VIC1,300,300,250,250
""",
    "storage_costs": """\
technology,hours,year,total_per_kw,cells_per_kwh,balance_of_plant_per_kw,economic_life_years,fom_per_kw_year,wacc_pct
Battery,4,2024,1700,300,500,10,20,0
battery,2,2024,1100,300,500,10,12,0
battery,4,2030,1000,150,400,10,20,0
pumped_hydro,24,2024,6000,,,50,120,0
""",
}


@pytest.fixture
def data(tmp_path):
    folder = tmp_path / "data"
    folder.mkdir()
    time = pd.date_range("2024-02-28", periods=72, freq="h", name="time")
    evening, sun = (np.cos((time.hour - peak) * np.pi / 12).to_numpy() for peak in (19, 12))
    wind = 1 + 0.8 * np.sin(np.arange(72) / 7)
    hourly = {
        "load": {f"{r}_load": mw * (1 + 0.25 * evening) for r, mw in LOADS.items()},
        "price": {f"{r}_price": 90 + 70 * evening - 30 * wind for r in LOADS},
        "renewables": {f"{r}_wind_mw": wind * (400 if r == "SA1" else 50) for r in LOADS}
        | {f"{r}_solar_mw": 500 * sun.clip(0) for r in list(LOADS)[:4]},
    }
    for name, columns in hourly.items():
        pd.DataFrame(columns, time).round(1).to_csv(folder / f"{name}_hourly.csv")
    for name, text in (TABLES | {"fleet_units": UNITS}).items():
        (folder / f"{name}.csv").write_text(text)
    units = pd.read_csv(folder / "fleet_units.csv")
    rows = [
        units[["duid", "region", "fuel"]].assign(
            month=month,
            classification="scheduled",
            generation_mwh=units[column] * 24 * days,
            curtailed_share=units["curtailed"],
        )
        for month, column, days in (("2024-02", "feb", 29), ("2024-03", "mar", 31))
    ]
    pd.concat(rows).to_csv(folder / "unit_monthly.csv", index=False)
    return folder
