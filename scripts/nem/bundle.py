"""Condense the year into the bundled case nem: python -m scripts.nem.bundle DATA"""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from nashgrid.scenarios.bundled import FOLDER
from nashgrid.scenarios.case.case import load_case
from nashgrid.scenarios.runtime.saving.output import write_text
from nashgrid.scenarios.studies.condensing.run import condense
from scripts.nem.arguments import run
from scripts.nem.candidates import candidates
from scripts.nem.data import read_prices
from scripts.nem.market import Nem
from scripts.nem.parameters import read_fitted
from scripts.nem.writing import SOURCES, write_case

DAYS, MEAN_OF = 20, 3
HEADING = f"""\
# Australia's five regions in 2024, by station and owner, as {DAYS} weighted days
#
# Each scenario is the mean of {MEAN_OF} or more like days, so `variance` is risk from day to day.
# The columns of [series] are AEMO's observed prices, as means of the same days, for plots alone.
# Written by `python -m scripts.nem.bundle`.
#
"""


def _shortened(text: str) -> str:
    """With four digits to each number in a list, to keep the file small."""

    def numbers(found: re.Match[str]) -> str:
        values = (float(f"{float(number):.4g}") for number in found[1].split(","))
        return f"[{','.join(f'{value:g}' for value in values)}]"

    return re.sub(r"\[([-\d.e, ]+)\]", numbers, text)


def bundle(nem: Nem, data: Path, out: Path) -> None:
    time = nem.data.time
    with TemporaryDirectory() as folder:
        new = candidates(data, time[0].year)
        write_case(nem, read_fitted(), new, Path(folder), read_prices(data, time))
        short = condense(load_case(folder), DAYS, mean_of=MEAN_OF, progress=print)
    case = short.case.with_values({"name": out.stem})
    write_text(f"{HEADING}{SOURCES}\n{_shortened(case.to_toml())}", out)
    print(short.comparison.round(1).to_string(index=False), *short.warnings, sep="\n")
    print(f"Wrote {out}")


if __name__ == "__main__":
    run(bundle, __doc__, FOLDER / "nem.toml")
