"""The June 2017 example builds its market as it says, here from made-up data."""

import pandas as pd

from examples.backtest_june_2017 import FIRST_HALF_ENDS, REGIONS, market

UNITS = """\
DUID,STATIONID,NEM_REGION,FUEL_TYPE,FUEL_CAT,REG_CAP,SRMC_2016-17
C1,coal,NSW1,Black coal,Fossil,700,20
G1,gas,SA1,Natural Gas,Fossil,100,60
G2,gas,SA1,Natural Gas,Fossil,300,80
MURRAY,murray,NSW1,Hydro,Hydro,1500,7
"""


def test_the_first_half_ends_on_the_fifteenth_and_observed_inputs_line_up(tmp_path):
    ends = pd.date_range("2017-06-14 00:30", "2017-06-17 00:00", freq="30min")
    hour = (ends - pd.Timedelta("30min")).hour
    for folder in ("aemo_2017", "fleet"):
        (tmp_path / folder).mkdir()
    for region in REGIONS:
        table = {"REGION": f"{region}1", "SETTLEMENTDATE": ends, "TOTALDEMAND": 100 + hour}
        path = tmp_path / f"aemo_2017/PRICE_AND_DEMAND_201706_{region}1.csv"
        pd.DataFrame(table | {"RRP": 80}).to_csv(path, index=False)
    (tmp_path / "fleet/generators_2017.csv").write_text(UNITS)
    output = pd.DataFrame({"C1": 500 + hour, "MURRAY": hour}, index=ends)
    output.to_csv(tmp_path / "fleet/dispatch_2017_06.csv")

    case = market(tmp_path, 0.4, None, FIRST_HALF_ENDS)
    assert case.times[-1] == "2017-06-15 23:00"
    hydro, coal, gas = (case.firms[name].values for name in ("VIC hydro", "coal", "gas"))
    assert (hydro["capacity"][0] == case.series["VIC_load"] - 100).all()
    assert (coal["capacity"] == 523).all()
    assert (gas["capacity"][0, 0], gas["cost"][0, 0]) == (400, 75)
