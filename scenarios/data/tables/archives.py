"""Compressed files, unpacked in memory and never beyond a limit."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import IO

from nashgrid.agents.errors import InputError

ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"
MAX_FILES = 10_000
MAX_NESTING = 2
"""AEMO's archives are zips of zips."""
PLAIN = re.compile(r"\.(txt|\d)$", re.I)
"""OMIE's files end in the number of their version."""
TABLES = (".csv", ".tsv", ".xlsx", ".zip", ".gz")


@dataclass
class Allowance:
    """What one file may still unpack to. The sizes that it states are not believed."""

    source: str
    limit: int
    size: int = 0
    files: int = 0

    def read(self, file: IO[bytes] | gzip.GzipFile) -> bytes:
        data = file.read(self.limit - self.size + 1)
        self.size, self.files = self.size + len(data), self.files + 1
        if self.size > self.limit or self.files > MAX_FILES:
            raise InputError(
                f"{self.source} unpacks to more than the limit of {self.limit // 10**6} MB and"
                f" {MAX_FILES:,} files: give only the tables that are needed, as CSV"
            )
        return data


def tables_in(
    data: bytes, source: str, allowance: Allowance, depth: int = 0
) -> Iterator[tuple[str, bytes]]:
    """Each file that may hold a table, by its path. A file that is no archive is itself."""
    try:
        if not data.startswith((ZIP, GZIP)) or (data.startswith(ZIP) and _is_workbook(data)):
            yield source, data
            return
        if depth == MAX_NESTING:
            raise InputError(f"{source} is in more than {MAX_NESTING} archives: unpack it")
        if data.startswith(GZIP):
            files = {source: allowance.read(gzip.GzipFile(fileobj=io.BytesIO(data)))}
        else:
            members = _members(data, source, allowance, only_tables=True)
            files = {f"{source}/{name}": content for name, content in members}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{source} is not a zip archive or workbook that can be read ({error}): download it"
            " again, or unpack it"
        ) from None
    if not files:
        raise InputError(f"{source} holds no CSV file or .xlsx workbook: save the table as one")
    for name, content in files.items():
        yield from tables_in(content, name, allowance, depth + 1)


def uncompressed(data: bytes, allowance: Allowance) -> bytes:
    """The same zip with nothing left to unpack, for a library that would believe its sizes."""
    with zipfile.ZipFile(plain := io.BytesIO(), "w") as archive:
        for name, content in dict(_members(data, allowance.source, allowance)).items():
            archive.writestr(name, content)
    return plain.getvalue()


def _is_workbook(data: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return "[Content_Types].xml" in archive.namelist()


def _members(
    data: bytes, source: str, allowance: Allowance, only_tables: bool = False
) -> Iterator[tuple[str, bytes]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if only_tables:  # macOS adds a hidden twin of each file, and a .txt beside a CSV is prose
            shown = [p for p in parts if not PurePosixPath(p.filename).name.startswith((".", "~"))]
            parts = [part for part in shown if part.filename.lower().endswith(TABLES)]
            parts = parts or [part for part in shown if PLAIN.search(part.filename)]
        for part in parts:
            # Python unpacks the other methods in one go, whatever it is asked for.
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{source} is compressed in an unusual way: unpack it")
            with archive.open(part) as file:
                yield part.filename, allowance.read(file)
