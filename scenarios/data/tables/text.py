"""From a file to its text, whatever saved it."""

import re
from os import PathLike
from pathlib import Path

from nashgrid.agents.errors import InputError

MAX_BYTES = 250_000_000
"""AEMO's daily report has over half a million lines."""
MAX_TEXT = 100_000_000
"""For a file that is no table."""

ENCODINGS = (
    *("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp1251", "cp1253", "cp932", "cp949", "gb18030", "cp950"),
)
"""Those that can be told apart by a table's few words. Central European cannot, from Western."""
PLAIN_CELLS = re.compile(rb"(?<![^,;\t\n])[^\0\x80-\xff]*(?:[,;\t\n]|\Z)")
"""Most of a table is numbers, which would drown the evidence of its words."""
REMEDY = "save it as UTF-8, or give `calibrate` its code page, as in --encoding cp1250"


def read_text(path: str | PathLike[str]) -> str:
    """The text of a file in Unicode or a usual code page, with every line end a line feed."""
    return decode(read_bytes(Path(path), MAX_TEXT), str(path))


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    limit = limit or MAX_BYTES
    if path.is_dir():
        raise InputError(f"{path} is a folder: name a file in it")
    try:
        with path.open("rb") as file:
            # Asking for the whole limit would set that much memory aside.
            size = path.stat().st_size if path.is_file() else 0
            data = file.read(min(size or limit, limit) + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    if len(data) > limit:
        raise InputError(
            f"{path} is over the limit of {limit // 10**6} MB a file: split it, or drop the"
            " columns that are not needed"
        )
    return data


def decode(data: bytes, source: str) -> str:
    return decoded(data, source, None)[0]


def decoded(data: bytes, source: str, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its code page was guessed. `encoding` is for text that is not UTF."""
    found = _detected(data)
    is_unicode = found.startswith("utf")
    page = found if is_unicode else encoding or found
    try:
        text = data.decode(page)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{source}, line {line} is not in {page}: {REMEDY}") from None
    except LookupError:
        raise InputError(f"There is no encoding {page!r}: {REMEDY}") from None
    if "\0" in text:
        raise InputError(
            f"{source} is not text: save it as UTF-8, or unpack it if it is compressed"
        )
    # Files that were joined end to end have marks in the middle too.
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    if is_unicode or encoding or not (word := re.search(r"\w*[^\x00-\x7f\xa0€£]\w*", text)):
        return text, ()
    return text, (
        f"{source}: read as {page}, as in {word[0][:30]!r}. If that is garbled, {REMEDY}",
    )


def _detected(data: bytes) -> str:
    if not (words := PLAIN_CELLS.sub(b"", data)):
        return "utf-8"
    import chardet  # not at the top, since most files are ASCII and need not wait for it

    found = chardet.detect(words, include_encodings=ENCODINGS, compat_names=False)
    return found["encoding"] or "utf-8"
