"""The cases that come with the package."""

import re
from os import PathLike
from pathlib import Path

from nashgrid.scenarios.paths import at_home

FOLDER = Path(__file__).parent / "cases"


def bundled_cases() -> dict[str, Path]:
    """Each bundled case's file, by name."""
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"))}


def find_case(case: str | PathLike[str]) -> Path:
    """The file that is meant by a path, a bundled name, or a folder that holds a case.toml."""
    # Not at the top: these bring in NumPy, and `bundled_cases` is for commands that start at once.
    from nashgrid.agents.errors import InputError
    from nashgrid.scenarios.case.faults import suggestion

    if not isinstance(case, str | PathLike):
        raise InputError(
            f"A case is loaded by its path or name, not from a {type(case).__name__}."
            " For a dictionary, use `build_case`."
        )
    bundled = bundled_cases()
    try:
        path = at_home(case)
        if str(case) in bundled and not path.is_file():
            return bundled[str(case)]
        if path.is_dir():
            path /= "case.toml"
        if path.exists():
            return path
        neighbours = [str(other) for other in path.parent.glob("*.toml") if _is_case(other)]
    except OSError as error:
        raise InputError(f"The case cannot be opened: {error}") from None
    hint = suggestion(path, [*neighbours, *bundled], "cases")
    raise InputError(f"{path}: no such file or bundled case. {hint}")


def _is_case(path: Path) -> bool:
    """Whether it has nodes. A folder's other TOML files, such as pyproject.toml, have none."""
    try:
        with path.open("rb") as file:
            start = file.read(1_000_000).replace(b"\0", b"")  # which is enough to read UTF-16
    except OSError:
        return False
    return bool(re.search(rb"^\W*nodes\W*[.=\]]", start, re.MULTILINE))
