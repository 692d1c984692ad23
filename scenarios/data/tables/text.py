"""From a file to its text, whatever saved it."""

import codecs
import re
from os import PathLike
from pathlib import Path

from nashgrid.agents.errors import InputError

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

# Western text has no such run. Cyrillic, Greek or Japanese read as Windows-1252 is full of them.
FOREIGN_RUN = re.compile(r"[^\x00-\x7f\xa0]{4}")


def read_text(path: str | PathLike[str]) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, with every line end a line feed."""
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
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            # Read as Windows-1252, a file that is UTF-8 but for one byte would garble every name.
            binary = b"\0" in data
            if encoding == "utf-8" and not binary and not data.decode(errors="ignore").isascii():
                line = data.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{source}, line {line} is not UTF-8, though other text is: type it again, and"
                    " save the file as UTF-8"
                ) from None
            continue
        if "\0" not in text and not (encoding == "cp1252" and FOREIGN_RUN.search(text)):
            # Files that were joined end to end have marks in the middle too.
            return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(
        f"{source} is not text in UTF-8, UTF-16 or Windows-1252: save it as UTF-8, or unpack it if"
        " it is compressed"
    )


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    return ["utf-8", "cp1252"]
