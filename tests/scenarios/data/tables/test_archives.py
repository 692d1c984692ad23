"""An archive is never unpacked beyond the limits, whatever it says of itself."""

import gzip
import io
import struct
import tracemalloc
import zipfile

import openpyxl
import pytest

from nashgrid.agents import InputError
from nashgrid.scenarios import build_case
from nashgrid.scenarios.data.tables import read_table, reports, rows, sheets, workbook

TABLE = b"a,b\n1,2\n"
BOMB = b"0" * 20_000_000


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def understated(data):
    """The zip, saying that its last file has 10 bytes."""
    at = data.rindex(b"PK\x01\x02") + 24
    return data[:at] + struct.pack("<I", 10) + data[at + 4 :]


ARCHIVES = {
    "zip": (lambda: zipped({"a.csv": BOMB}), "limit of 1 MB"),
    "gzip": (lambda: gzip.compress(BOMB, 1), "limit of 1 MB"),
    "in all": (lambda: zipped({f"{n}.csv": TABLE + b" " * 99_999 for n in range(20)}), "of 1 MB"),
    "workbook": (lambda: zipped({"[Content_Types].xml": BOMB}), "limit of 1 MB"),
    "lying": (lambda: understated(zipped({"[Content_Types].xml": BOMB})), "can be read"),
    "bzip2": (lambda: zipped({"a.csv": TABLE}, zipfile.ZIP_BZIP2), "unusual way"),
    "deep": (lambda: gzip.compress(zipped({"a.zip": zipped({"a.csv": TABLE})})), "than 2 archives"),
    "cut short": (lambda: gzip.compress(TABLE)[:-9], "download it again"),
    "tables": (lambda: b"I,A,B,1,DATE\nD,A,B,1,2\n" * 30, "limit of 20 tables"),
    "no table": (lambda: zipped({"a.pdf": TABLE}), "holds no CSV"),
    "two tables": (lambda: zipped({"a.csv": TABLE, "b.csv": TABLE}), "holds 2 tables"),
}


@pytest.mark.parametrize("name", ARCHIVES)
def test_it_is_refused_in_little_memory(tmp_path, monkeypatch, name):
    make, message = ARCHIVES[name]
    for module in (sheets, workbook):
        monkeypatch.setattr(module, "MAX_BYTES", 10**6)
    monkeypatch.setattr(reports, "MAX_TABLES", 20)
    (path := tmp_path / "table").write_bytes(make())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_table(path)
        assert tracemalloc.get_traced_memory()[1] < len(BOMB)
    finally:
        tracemalloc.stop()


def test_cells_that_a_file_only_implies_count_too(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "MAX_CELLS", 1000)
    (tmp_path / "a.csv").write_text(",".join(f"c{n}" for n in range(99)) + "\n1,2" * 99)
    book = openpyxl.Workbook()
    book.active["A5000"] = 1
    book.save(tmp_path / "a.xlsx")
    for name in ("a.csv", "a.xlsx"):
        with pytest.raises(InputError, match="limit of 1,000 cells"):
            read_table(tmp_path / name)


def test_a_case_may_name_a_zipped_table(tmp_path):
    (path := tmp_path / "s.zip").write_bytes(zipped({"../s.csv": TABLE}))
    firm = {"type": "classical", "node": "n", "capacity": "b"}
    node = {"price": 50, "load": "a", "elasticity": 0.5}
    case = build_case({"series": path, "nodes": {"n": node}, "firms": {"f": firm}})
    assert (case.series["b"].tolist(), case.inputs) == ([2], (path.resolve(),))
    assert list(tmp_path.iterdir()) == [path]
