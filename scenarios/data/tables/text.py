"""From a file to its text, whatever saved it."""

import codecs
from os import PathLike
from pathlib import Path

from nashgrid.agents.errors import InputError
from nashgrid.scenarios.data.tables.code_pages import REMEDY, guessed, is_east_asian

MAX_BYTES = 250_000_000
"""AEMO's daily report has over half a million lines."""
MAX_TEXT = 100_000_000
"""For a file that is no table."""

# UTF-32 comes first, since one of its marks begins with one of UTF-16's.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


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
    if encoding is not None:
        _check_known(encoding)
    try:
        text, remark = data.decode(_unicode(data)), ""
    except UnicodeDecodeError as error:
        text, remark = _in_code_page(data, source, encoding, error.start)
    if "\0" in text:
        raise _no_text(source)
    # Files that were joined end to end have marks in the middle too.
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    return text, (f"{source}: {remark}",) if remark else ()


def _in_code_page(data: bytes, source: str, encoding: str | None, fault: int) -> tuple[str, str]:
    if encoding is not None:
        try:
            return data.decode(encoding), ""
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{source}, line {line} is not in {encoding}: {REMEDY}") from None
    if b"\0" in data or _unicode(data) != "utf-8":
        raise _no_text(source)
    # Read in a code page, a file that is UTF-8 but for one byte would garble every name.
    if not data.decode(errors="ignore").isascii() and not is_east_asian(data):
        line = data.count(b"\n", 0, fault) + 1
        raise InputError(
            f"{source}, line {line} is not UTF-8, though other text is: type it again and {REMEDY}"
        )
    if (found := guessed(data)) is None:
        raise InputError(f"{source} is in a code page that cannot be told: {REMEDY}")
    return found


def _check_known(encoding: str) -> None:
    try:
        b"  ".decode(encoding, errors="ignore")
    except LookupError, ValueError:
        raise InputError(f"There is no encoding {encoding!r}: {REMEDY}") from None


def _no_text(source: str) -> InputError:
    return InputError(f"{source} is not text: save it as UTF-8, or unpack it if it is compressed")


def _unicode(data: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
