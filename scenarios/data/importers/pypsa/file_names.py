"""What each file in a CSV folder holds. PyPSA would skip one with any other name than its own."""

import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from nashgrid.agents.errors import InputError

OTHERS = ("network.csv", "snapshots.csv", "investment_periods.csv", "meta.json", "crs.json")
TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
ALIKE = 0.9  # difflib's ratio for one slip in a name of ten letters


def letters(text: str) -> str:
    """So that "Marginal cost" is `marginal_cost`, and "loads_t.p_set" is "loads_t-p_set"."""
    return re.sub(r"[\W_]+", "", text.lower())


def pypsa_names(folder: Path, network: Any) -> tuple[dict[str, Path], list[str]]:
    """The files by the names that PyPSA gives them, and a remark on each that has another."""
    names, inputs = _names(network)
    kinds = "|".join(network.components[kind].list_name for kind in network.all_components)
    # Curves, and the series of a link's further buses
    further = re.compile(rf"({kinds})-(\w+-pw|[a-z_]+\d+)\.csv")
    files: dict[str, Path] = {}
    strays = []
    for file in sorted(file for file in folder.iterdir() if file.is_file()):
        if file.name.startswith((".", "~")):  # what a Mac or an open spreadsheet leaves
            continue
        name = file.name.lower()
        if name not in OTHERS and not further.fullmatch(name):
            name = names.get(letters(file.stem), "") if name.endswith(".csv") else ""
        if not name:
            strays.append(file)
        elif files.setdefault(name, file) != file:
            raise InputError(
                f"{folder}: {files[name].name} and {file.name} both hold {name}. Remove one."
            )
    if "buses.csv" not in files:
        raise InputError(
            f"{folder} has no buses.csv. Name the folder that PyPSA's `export_to_csv_folder` wrote."
        )
    remarks = [
        f"{file.name} was read as {name}, which PyPSA itself would need it to be called"
        for name, file in files.items()
        if file.name.lower() != name
    ]
    missing = [spelling for spelling, name in names.items() if name in inputs and name not in files]
    for file in (file for file in strays if file.suffix.lower() in TABLES):
        for meant in get_close_matches(letters(file.stem), missing, 1, ALIKE):
            raise InputError(
                f"{file} would be skipped. If it is part of the network, save it as"
                f" {names[meant]}. If not, move it out of the folder."
            )
        remarks.append(f"{file.name} was skipped, since it is no table of PyPSA's")
    return files, remarks


def _names(network: Any) -> tuple[dict[str, str], set[str]]:
    """PyPSA's name of each file by the ways to spell it, and the names of those that are inputs."""
    names = {letters(Path(name).stem): name for name in OTHERS if name.endswith(".csv")}
    inputs = {"snapshots.csv"}
    for kind in network.all_components:
        component = network.components[kind]
        plural = component.list_name
        inputs.add(f"{plural}.csv")
        for word in (letters(plural), letters(kind)):
            names[word] = f"{plural}.csv"
            for key, status in component.defaults.status.items():
                name = f"{plural}-{key}.csv"
                names |= {word + joint + letters(key): name for joint in ("", "t")}
                if status.startswith("Input") and component.defaults.varying[key]:
                    inputs.add(name)
    return names, inputs
