"""A whole result in one file: NumPy arrays and a JSON outline. Reading one runs no code."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nashgrid.agents.errors import InputError
from nashgrid.agents.firm import Firm
from nashgrid.agents.ours import is_ours
from nashgrid.market.engine.problem.setup import Setup, with_key
from nashgrid.market.results.outcome import FirmOutcome, Trajectory
from nashgrid.market.results.result import Result
from nashgrid.market.results.uncertainty import Uncertainty
from nashgrid.market.sizing.candidates import candidates
from nashgrid.market.sizing.result import Sizing
from nashgrid.scenarios.case.case import Case, build
from nashgrid.scenarios.case.document import copied, parse_document
from nashgrid.scenarios.case.series import SeriesFile
from nashgrid.scenarios.case.source import Source
from nashgrid.scenarios.runtime.plugins.loading import known_types
from nashgrid.scenarios.runtime.saving.packing import MOST_RATIO, Packer, unpacked
from nashgrid.scenarios.runtime.saving.stand_ins import describe_types, stand_in

FORMAT = 2
"""Of the archive. Format 1 packed no arrays, and is read by the same code."""
RECORDS = {cls.__name__: cls for cls in (FirmOutcome, Result, Sizing, Trajectory, Uncertainty)}


def write_archive(run: Result | Sizing, case: Case, case_text: str, path: Path) -> None:
    """The archive has its own copy of the case, since users edit the one beside it."""
    file = case.source.series_file
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        arrays = Packer(archive)
        outline = {
            "format": FORMAT,
            "types": describe_types(case),
            "series_file": file and vars(file),
            "run": _outline(run, arrays),
        }
        for name, text in ("outline", json.dumps(outline, allow_nan=False)), ("case", case_text):
            arrays.write(name, np.frombuffer(text.encode(), np.uint8))


def read_archive(path: Path, firm_types: Iterable[type[Firm]]) -> Result | Sizing:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
            whole = sum(part.file_size for part in arrays.zip.infolist())
            if whole > MOST_RATIO * path.stat().st_size + 10**8:
                raise ValueError("it unpacks to far more than its size")
            outline = json.loads(arrays["outline"].tobytes())
            if outline["format"] > FORMAT:
                raise InputError(
                    f"{path} is of format {outline['format']}, and this version of nashgrid reads"
                    f" format {FORMAT}. Upgrade it to read these results."
                )
            case = _case(arrays["case"].tobytes().decode(), outline, path, firm_types)
            run = _filled(outline["run"], arrays, case)
            if not isinstance(run, Result | Sizing):
                raise TypeError("it holds no result")
            return run
    except InputError:
        raise
    except (
        OSError,
        AttributeError,
        EOFError,
        LookupError,
        MemoryError,
        RecursionError,
        TypeError,
        ValueError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(
            f"{path} is damaged, or is not a saved result. Run the case again."
        ) from error


def _case(
    text: str, outline: Mapping[str, Any], path: Path, firm_types: Iterable[type[Firm]]
) -> Case:
    stand_ins = {name: stand_in(name, kind) for name, kind in outline["types"].items()}
    # A type that was saved as a user's own is theirs, though one of ours may now have its name.
    known = known_types(firm_types)
    own = {name: cls for name, cls in known.items() if not is_ours(cls)}
    source = Source(
        copied(parse_document(text, path)),
        {**known, **stand_ins, **own},
        path.parent,
        {(): str(path)},
        series_file=outline["series_file"] and SeriesFile(**outline["series_file"]),
    )
    return build(source, {}, to_solve=False)


def _outline(value: Any, arrays: Packer) -> Any:
    """The value in JSON's types. An object's first key says what it stands for."""
    match value:
        case np.ndarray():
            return arrays.add(value)
        case np.generic():
            return _outline(value.item(), arrays)
        case Setup():  # the cases within one run differ only in their stores and levers
            stores = {name: value.firms[name] for name in candidates(value)}
            return {
                "case": {name: store.values["energy"] for name, store in stores.items()},
                "power": {n: mw for n, s in stores.items() if (mw := s.key("power")) is not None},
                "rates": {
                    key: {n: s.values[key] for n, s in stores.items() if s.key("max_power")}
                    for key in ("charge_rate", "discharge_rate")
                },
                "levels": {name: lever.level for name, lever in value.levers.items()},
            }
        case Result() | Sizing() | FirmOutcome() | Trajectory() | Uncertainty():
            parts = {field.name: getattr(value, field.name) for field in fields(value)}
            return {type(value).__name__: _outline(parts, arrays)}
        case pd.DataFrame():
            columns = [(name, str(column.dtype), column.tolist()) for name, column in value.items()]
            return {"table": _outline(columns, arrays)}
        case Mapping():
            return {"mapping": {key: _outline(item, arrays) for key, item in value.items()}}
        case list() | tuple():
            return [_outline(item, arrays) for item in value]
        case float() if not math.isfinite(value):
            return {"float": str(value)}
    return None if value is pd.NA else value


def _filled(outline: Any, arrays: Mapping[str, Any], case: Case) -> Any:
    match outline:
        case list():
            return tuple(_filled(item, arrays, case) for item in outline)
        case {"array": name}:
            return arrays[name]
        case {"packed": entry}:
            return unpacked(entry, arrays)
        case {"case": energy}:
            levels = outline.get("levels", {})
            if any(case.levers[name].level != level for name, level in levels.items()):
                case = case.with_levels(levels)
            for key, rates in outline.get("rates", {}).items():  # `max_power` lowers them
                case = with_key(case, key, rates)
            return with_key(case.with_energy(energy), "power", outline.get("power", {}))
        case {"table": columns}:
            columns = _filled(columns, arrays, case)
            return pd.DataFrame({name: _column(cells, kind) for name, kind, cells in columns})
        case {"mapping": items}:
            return {key: _filled(item, arrays, case) for key, item in items.items()}
        case {"float": text}:
            return float(text)
        case dict():
            ((kind, parts),) = outline.items()
            return RECORDS[kind](**_filled(parts, arrays, case))
    return outline


def _column(cells: Any, kind: str) -> pd.Series:
    # Versions of pandas differ on the type of text, and some would write a blank as "None".
    return pd.Series(list(cells), dtype=None if kind == "str" else kind)
