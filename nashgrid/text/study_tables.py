"""The study's tables as a reader sees them, in the terminal and in the report."""

import pandas as pd

from nashgrid.scenarios.studies.paper import Study
from nashgrid.scenarios.studies.paper.published import PREDICTED

HEADERS = {
    "regulated_mwh": "regulated, MWh",
    "strategic_mwh": "strategic, MWh",
    "plateau_mwh": "plateau, MWh",
    "two_node_peak": "two-node peak, $/MWh",
    "two_node_std": "two-node std, $/MWh",
}


def comparison(study: Study) -> pd.DataFrame:
    table = study.comparison
    return pd.DataFrame(
        {
            "figure": table.figure + ", " + table.unit,
            "paper": table.paper.map(_whole),
            "ours": table.ours.map(_whole),
            "difference": table.difference.map(lambda x: "-" if pd.isna(x) else f"{x:+.1%}"),
            "kind": table.kind,
        }
    )


def sensitivity(study: Study) -> pd.DataFrame:
    table = study.sensitivity
    figures = table[list(PREDICTED)].map(_whole).rename(columns=HEADERS)
    return pd.concat([table.assumption, figures], axis=1)


def _whole(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:,.0f}"
