"""Tables of plants that are easy to misread. All the samples are made up."""

import csv
import tomllib
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from nashgrid.agents import InputError
from nashgrid.agents.fields import Amount
from nashgrid.agents.generators import ClassicalFirm
from nashgrid.market.solve import solve
from nashgrid.scenarios import calibrate

SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def read(tmp_path):
    """The firms of a sample or of a text, without what all share; and the calibration."""

    def made_from(fleet, **options):
        if "\n" in str(fleet):
            (tmp_path / "fleet.csv").write_text(fleet, encoding="utf-8")
            fleet = tmp_path / "fleet.csv"
        options = {"nodes": "SA", "conduct": 0.1} | options
        made = calibrate(SAMPLES / "day.csv", fleet=SAMPLES / fleet, **options)
        firms = tomllib.loads(made.text)["firms"]
        for keys in firms.values():
            del keys["node"], keys["conduct"]
        return firms, made

    return made_from


def size(keys):
    return keys["type"], keys.get("power"), keys.get("energy")


def warned(made):
    return "\n".join(made.warnings)


def test_a_store_s_capacity_is_mwh_where_another_column_is_its_mw(read):
    firms, made = read("store_in_mwh.csv")
    lake = firms["Upper Lake"]
    assert (lake["type"], lake["energy"]) == ("storage", 800)
    assert lake["charge_rate"] * 800 / lake["charge_efficiency"] == pytest.approx(110)
    assert lake["discharge_rate"] * 800 * lake["discharge_efficiency"] == pytest.approx(100)
    assert "'capacity' was taken as MWh" in warned(made)


def test_hours_give_a_store_its_energy(read):
    assert size(read("pumped_hydro.csv")[0]["Upper Lake"]) == ("storage", 300, 1800)


def test_aemo_s_registration_list(read):
    firms, _ = read("registration.csv", costs={"gas": 70, "wind": 9})
    assert size(firms["BAT1"]) == ("storage", 200, 400)
    farm = {"type": "storage", "power": 150, "energy": 194, "owner": "Volt"}
    assert firms["BAT2"] == farm | {"fuel": "Battery Storage"}
    assert (firms["GAS1"]["capacity"], firms["GAS1"]["ramp_up"]) == (2500, 600)


def test_the_sheet_of_plants_is_found_among_larger_ones(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Participant", "Region", "DUID", "Bid Type", "Max Cap (MW)"])
    for _ in range(99):
        book.active.append(["Volt", "SA1", "BAT1", "RAISE", 5])
    units, spare = book.create_sheet("Units"), book.create_sheet("Spare")
    rows = list(csv.reader((SAMPLES / "registration.csv").read_text().splitlines()))
    for row in (*rows, rows[-1]):  # a unit that is listed twice is registered once
        units.append(row)
    for row in (["name", "MW", "cost"], ["spare", 5, 1]):
        spare.append(row)
    book.save(path := tmp_path / "list.xlsx")
    assert list(read(path, costs={"gas": 70})[0]) == ["GAS1", "BAT1", "BAT2"]
    assert list(read(path, sheet="spare")[0]) == ["spare"]


def test_only_plants_that_run_in_the_market_are_kept(read):
    assert list(read("generation_information.csv", costs={"gas": 70})[0]) == ["GAS1"]
    firms, made = read("""\
DUID,Site Name,Nameplate Capacity (MW),cost,Status
,New,10 - 300,1,In Commissioning
OLD,Old,20,1,In Service - Announced Withdrawal (Permanent)
SOON,Soon,30,1,Committed*
ODD,Odd,40,1,Standby
""")
    assert {name: keys["capacity"] for name, keys in firms.items()} == {
        "New": 300,
        "OLD": 20,
        "ODD": 40,
    }
    assert "'Standby' were taken to be running" in warned(made)


def test_the_least_stable_output_is_a_minimum_only_if_the_user_says_so(read):
    firms, _ = read("max_power.csv")
    assert firms["A"] == {
        "type": "classical",
        "owner": "North Co",
        "capacity": 900,
        "cost": 30,
        "fuel": "coal",
    }
    assert firms["B"]["capacity"] == 700
    assert read("max_power.csv", fleet_columns={"minimum": "min_power"})[0]["A"]["minimum"] == 300


def test_two_sizes_are_a_question(read):
    text = "name,cost,Nameplate Capacity (MW),Summer MW,Min MW,Capacity type\na,1,900,850,5,firm\n"
    with pytest.raises(InputError, match=r"\(MW\)' or 'Summer MW'. .*--fleet-column"):
        read(text)
    assert read(text, fleet_columns={"capacity": "summer mw"})[0]["a"]["capacity"] == 850
    assert read(text.replace("850", "900"))[0]["a"]["capacity"] == 900


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,cost,rating\na,1,900\nb,1,700", "which column is each plant's `capacity`"),
        ("name,cost,Reg Cap\na,1,about 900", '"about 900"'),
        ('name,cost,Reg Cap\na,1,"2,500"', "column 'Reg Cap': '2,500' could be"),
        ("name,fuel,capacity,unit\na,battery,200,MWh", "'MWh' is a unit for one row"),
        ("name,capacity,srmc_2024,srmc_2025\na,900,1,2", "`cost` could be"),
        ("name,fuel,capacity,cost,Energy (GWh)\na,coal,900,1,5000", "a store or a generator"),
        ("name,fuel,capacity\na,Solar + battery,90", "a store or a generator"),
        ("name,fuel,capacity\nHill Battery,Wind,90", "a store or a generator"),
    ],
)
def test_a_doubt_is_one_question(read, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert len(caught.value.faults) == 1


@pytest.mark.parametrize(
    ("text", "energy"),
    [
        ("name,fuel,technology,MW\na,hydro,Pump Storage,50", 100),
        ("name,type,technology,MW\na,hydro,PHES,50", 100),
        ("name,fuel,MW\na,Pumpspeicher,50", 100),
        ("name,fuel,MW\nTown BESS,Other,50", 100),
        ("duid,station,MW\nT1,Town Battery,50", 100),
        ("name,MW,Duration (h)\na,50,4", 200),
        ("name,category,MW\na,Battery storage,50", 100),
        ("name,Energy Source,Prime Mover,MW\na,WAT,PS,50", 100),
        ("name,MWh,hours\na,200,4", 200),
        ("name,fuel,capacity,power\na,battery,300,50", 300),
        ("name,Storage capacity (MW),Storage capacity (GWh)\na,50,0.3", 300),
    ],
)
def test_what_looks_like_storage_is_a_store(read, text, energy):
    (keys,) = read(text, costs={"hydro": 40})[0].values()
    assert (*size(keys), keys.get("cost")) == ("storage", 50, energy, None)


def test_what_only_sounds_like_storage_or_hydro_is_not(read):
    firms, _ = read("""\
name,fuel,capacity,cost,Storage capacity (MWh),efficiency_store,max_capacity
a,Gas with carbon capture and storage,50,1,0,1,60
b,hydrogen,50,1,,1,60
Bessemer,coal,50,1,,1,60
""")
    assert {keys["type"] for keys in firms.values()} == {"classical"}


def test_hydro_solar_fuels_and_minimums(read):
    firms, made = read("""\
name,fuel,capacity,cost,inflow,Reservoir (GWh),availability,Must run (MW)
coal,Black coal,900,30,,,,400
dam,hydro,500,0,100,2,,
river,hydro,80,0,30,,,
free,hydro,100,45,,,,
panels,Solar PV,100,0,,,0.25,
""")
    types = ["classical", "hydro", "hydro", "classical", "solar"]
    assert [keys["type"] for keys in firms.values()] == types
    assert (firms["coal"]["minimum"], firms["coal"]["fuel"]) == (400, "Black coal")
    assert (firms["dam"]["reservoir"], firms["river"]["reservoir"]) == (2000, 0)
    assert "Nothing limits the water of free." in warned(made)
    sold = {name: one.schedule["output"] for name, one in solve(made.case).outcomes.items()}
    assert sold["dam"].sum() == pytest.approx(2400, rel=1e-5)
    assert sold["river"] == pytest.approx(30, rel=1e-5)


def test_the_fit_of_conduct_counts_water_and_minimums(read):
    text = "name,capacity,cost,inflow,minimum\ngas,2000,40,,\ndam,900,0,200,\nold,300,200,,300\n"
    _, made = read(text, conduct=None)
    assert solve(made.case).price.mean() == pytest.approx(71.5, rel=0.06)


def test_a_column_of_power_sizes_generators_and_stores_alike(read):
    firms, _ = read("""\
name,fuel,power,energy,cost,charge_efficiency,charge_rate
gas,gas,1500,,40,,
plain,battery,100,400,,,
lossy,battery,100,400,,0.9,
slow,battery,100,400,,,0.1
""")
    assert (firms["gas"]["capacity"], firms["plain"]["power"]) == (1500, 100)
    assert (firms["lossy"]["charge_rate"], firms["lossy"]["discharge_rate"]) == (0.25, 0.25)
    assert (firms["slow"]["charge_rate"], firms["slow"]["discharge_rate"]) == (0.1, 0.25)


def test_pypsa_s_words_for_wind_and_for_plants_that_do_not_run(read):
    firms, _ = read("name,carrier,p_nom,active\na,onwind,9,True\nb,offwind-ac,9,1\nc,gas,9,False")
    assert {name: keys["type"] for name, keys in firms.items()} == {"a": "wind", "b": "wind"}


class Dam(ClassicalFirm):
    type_name = "hydro"
    minimum: Amount = 0.0
    max_power: Amount = 0.0


def test_a_user_s_type_keeps_its_name_and_keys(read):
    text = "name,fuel,capacity,cost,minimum,max_power\ndam,hydro,1500,5,70,9\n"
    firms, made = read(text, firm_types=[Dam])
    assert made.case.firms["dam"].cls is Dam
    assert firms["dam"] == {
        "type": "hydro",
        "capacity": 1500,
        "cost": 5,
        "minimum": 70,
        "max_power": 9,
    }


def test_a_size_that_could_be_kw_is_pointed_out(read):
    assert "large enough to be kW" in warned(read("name,capacity,cost\na,660000,1\n")[1])


@pytest.mark.parametrize(
    ("heading", "value"),
    [("Duration (min)", 90), ("duration_minutes", 90), ("Nameplate Energy Capacity (MWh)", 150)],
)
def test_a_store_s_energy_under_other_headings(read, heading, value):
    firms, _ = read(f"name,fuel,capacity,{heading}\nCell,battery,100,{value}\n")
    assert size(firms["Cell"]) == ("storage", 100, 150)


@pytest.mark.parametrize(("heading", "value"), [("RTE (%)", 81), ("round_trip_efficiency", 0.81)])
def test_a_round_trip_s_loss_is_shared_by_both_ways(read, heading, value):
    firms, _ = read(f"name,fuel,capacity,cost,{heading}\nC,battery,100,0,{value}\nG,gas,9,9,1\n")
    assert firms["C"]["charge_efficiency"] == firms["C"]["discharge_efficiency"] == 0.9
    assert size(firms["C"]) == ("storage", 100, 200)
    assert firms["G"] == {"type": "classical", "capacity": 9, "cost": 9, "fuel": "gas"}


def test_a_plant_that_loses_energy_in_charging_is_no_generator(read):
    with pytest.raises(InputError, match="could be a store"):
        read("name,capacity,cost,charge_efficiency\nUnit 7,100,0,0.85\n")


def test_other_words_for_stores_and_farms(read):
    kinds = dict.fromkeys(("LAES", "Redox flow", "Großbatterie", "Stockage", "Hydro PS"), "storage")
    kinds |= {"WND": "wind", "Éolien": "wind", "Speicherwasser": "classical", "Tidal": "classical"}
    rows = "".join(f"p{at},{fuel},100,0\n" for at, fuel in enumerate(kinds))
    firms, made = read(f"name,fuel,capacity,cost\n{rows}")
    assert [keys["type"] for keys in firms.values()] == list(kinds.values())
    assert ": p8 (Tidal) can always run" in warned(made)


def test_other_ways_to_say_that_a_plant_is_closed(read):
    rows = "A,Not in service,no\nB,Non-operational,no\nC,,yes\nD,Announced Withdrawal,no\n"
    firms, made = read(
        "capacity,cost,name,status,retired\n" + "9,9," + rows.replace("\n", "\n9,9,", 3)
    )
    assert list(firms) == ["D"]
    assert "taken to be running" not in warned(made)


def test_a_plant_in_two_tables_is_taken_once_if_they_agree():
    def plant(**keys):
        return pd.DataFrame([{"name": "A", "capacity": 1900, "cost": 30} | keys])

    made = calibrate(SAMPLES / "day.csv", fleet=[plant(fuel="coal"), plant(owner="North")])
    (firm,) = made.case.firms.values()
    assert (firm.values["fuel"], firm.values["owner"]) == ("coal", "North")
    assert "Each was taken once" in warned(made)
    with pytest.raises(InputError, match="A again, with other values"):
        calibrate(SAMPLES / "day.csv", fleet=[plant(), plant(cost=31)])


def test_korean_names_are_intact(read):
    assert list(read("euc_kr.csv")[0]) == ["한빛 발전소", "서해 화력"]


def test_the_technology_decides_where_the_fuel_is_vague(read):
    firms, _ = read("vague_fuel.csv", costs={"renewable": 0, "hard coal": 40})
    assert (firms["Ridge"]["type"], firms["Steam 1"]["cost"]) == ("wind", 40)
    assert "Flats" not in firms  # solar, with no history of sun
    text = (
        "name,fuel,Generation technology,capacity\nA,Other renewable,Offshore,90\n"
        "B,RES,Biomass,20\nC,Thermal,CCGT,50\nHill wind farm,renewable,,30\nE,renewable,,5\n"
    )
    firms, made = read(text, costs={"renewable": 9, "biomass": 60, "thermal": 70})
    assert [(keys["type"], keys["cost"]) for keys in firms.values()] == [
        ("wind", 9),
        ("classical", 60),
        ("classical", 70),
        ("wind", 9),
        ("classical", 9),
    ]
    assert "E can always run" in warned(made)


def test_a_lone_node_with_no_plant_at_it_has_them_all(read):
    firms, made = read("regions.csv", nodes="GB")
    assert list(firms) == ["Quay", "Moor", "Fen"]
    assert any("all were taken to be its own" in note for note in made.notes)
    with pytest.raises(InputError, match="no plant at SA"):
        read("name,fuel,capacity,cost,region\nA,gas,100,50,VIC1\n")


RUNNING = (
    "Built; OP; (OP) Operating; In Betrieb; Planned retirement; Operating - to close in 2030;"
    " Announced Withdrawal; In Commissioning; Commissioned; Yes; in_service"
)
IDLE = (
    "Scoping; Awaiting Consents; Consents Approved; Under Construction/Commissioning; RE; OS; P; U;"
    " (V) Under construction; (OA) Out of service; Planning Permission Granted; pre-permit;"
    " Application Submitted; Abandoned; cancelled - inferred 4 y; Not operating; Not yet built;"
    " Non-operational; Operation suspended; Vorübergehend stillgelegt; In Planung; DECOMMISSIONED;"
    " Permanently closed; Inactive; Offline; Committed*; No; 0; out_of_service; Pre-operational"
)


def test_the_usual_words_and_codes_of_status(read):
    assert list(read("status.csv")[0]) == ["Quay"]
    running, idle = RUNNING.split("; "), IDLE.split("; ")
    rows = "".join(f"plant {word},gas,100,50,{word},No\n" for word in running + idle)
    firms, made = read("name,fuel,capacity,cost,Status,CHP status\n" + rows)
    assert list(firms) == [f"plant {word}" for word in running]
    assert "taken to be running" not in warned(made)


@pytest.mark.parametrize(
    ("heading", "key", "value"),
    [
        ("cost_kwh", "cost", 5000),
        ("Marginal cost (pence per kWh)", "cost", 50),
        ("CostDollarsPerMegawattHour", "cost", 5),
        ("Cost (MWh)", "cost", 5),
        ("Ramp up (MW/5 min)", "ramp_up", 60),
        ("Ramp up (MW/s)", "ramp_up", 18_000),
        ("Ramp up (%/min)", "ramp_up", 600),
        ("Minimum (%)", "minimum", 10),
    ],
)
def test_a_unit_is_read_by_its_key(read, heading, key, value):
    firms, _ = read(f"name,fuel,Capacity (万kW),{heading}\nA,gas,20,5\n", costs={"gas": 1})
    assert (firms["A"]["capacity"], firms["A"][key]) == (200, value)


@pytest.mark.parametrize(
    "heading", ["Cost (p/therm)", "Cost (€/MWh_th)", "Inflow (GWh)", "Inflow (m3/s)"]
)
def test_a_unit_that_its_key_cannot_have_is_refused(read, heading):
    with pytest.raises(InputError, match="Give one that is"):
        read(f"name,fuel,capacity,{heading}\nA,hydro,20,5\n")


@pytest.mark.parametrize("heading", ["State", "Unit State", "PLANT_STAT", "Status 2024", "Phase"])
def test_a_column_of_statuses_is_known_by_its_cells(read, heading):
    fleet = f"name,fuel,capacity,cost,{heading}\na,gas,9,5,Operating\nb,gas,9,5,Out-of-service\n"
    assert list(read(fleet)[0]) == ["a"]


def test_any_column_may_say_which_renewable_a_plant_is(read):
    firms, _ = read("name,fuel,capacity,cost,Resource\na,renewable,9,0,Onshore wind\n")
    assert firms["a"]["type"] == "wind"


def test_headings_in_japanese(read):
    firms, _ = read("発電所名,燃料,設備容量(万kW),発電単価(円/kWh)\n姉崎,LNG,300,12\n")
    assert (firms["姉崎"]["capacity"], firms["姉崎"]["cost"]) == (3000, 12_000)
