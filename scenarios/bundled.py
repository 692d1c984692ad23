"""The cases that come with the package."""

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
        neighbours = [str(other) for other in path.parent.glob("*.toml")]
    except OSError as error:
        raise InputError(f"The case cannot be opened: {error}") from None
    hint = suggestion(path, [*neighbours, *bundled], "cases")
    raise InputError(f"{path}: no such file or bundled case. {hint}")
