"""The command line that the scripts share."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from nashgrid.agents.errors import InputError
from nashgrid.market.errors import NotConverged
from scripts.nem.data import read_data
from scripts.nem.market import Nem


def run(job: Callable[[Nem, Path, Path], None], description: str | None, out: Path | None) -> None:
    """Call `job(market, DATA, --out)`. `out` is the default of --out, or None if it is required."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder that docs/nem.md describes")
    parser.add_argument("--out", type=Path, default=out, required=not out, help="where to write")
    arguments = parser.parse_args()
    try:
        data = read_data(arguments.data)
        for note in data.notes:
            print(f"Note: {note}", file=sys.stderr)
        job(Nem(data), arguments.data, arguments.out)
    except InputError as error:
        parser.exit(2, f"Error: {error}\n")
    except NotConverged as error:
        parser.exit(3, f"Error: {error}\n")
