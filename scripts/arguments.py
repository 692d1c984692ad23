"""The command line that the scripts share."""

import argparse
from pathlib import Path

from scripts.regions import Region, read_regions


def read_arguments(
    description: str | None, out: Path | None = None
) -> tuple[dict[str, Region], argparse.Namespace]:
    """The regions in the folder of data, and the arguments. `out` is the default of --out."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder that docs/validation.md describes")
    if out:
        parser.add_argument("--out", type=Path, default=out, help="where to write")
    arguments = parser.parse_args()
    try:
        return read_regions(arguments.data), arguments
    except (OSError, KeyError, IndexError, ValueError) as error:
        parser.error(
            f"{arguments.data} does not hold the data that docs/validation.md lists: {error!s}"
        )
