"""Whatever is wrong with the cache of machine code costs only a compile."""

import logging
import runpy

import pytest

from nashgrid.market.engine.problem.compiled import COMPILING

LOOP = """
from nashgrid.market.engine.problem.compiled import compiled

@compiled
def double(x):
    return 2 * x
"""


@pytest.fixture
def compiles(tmp_path, caplog):
    """Runs the loop as a new process would, and says whether it was compiled."""
    (tmp_path / "loop.py").write_text(LOOP)
    caplog.set_level(logging.INFO, "nashgrid")

    def run():
        caplog.clear()
        assert runpy.run_path(tmp_path / "loop.py", run_name="logging")["double"](21) == 42
        return COMPILING in caplog.messages

    return run


def flipped(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [("nbi", lambda data: b""), ("nbi", lambda data: data[:-9]), ("nbc", flipped)],
)
def test_a_damaged_cache_is_replaced(compiles, tmp_path, suffix, damage):
    assert (compiles(), compiles()) == (True, False)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert (compiles(), compiles()) == (True, False)


def test_a_cache_that_cannot_be_written_is_done_without(compiles, tmp_path):
    assert compiles()
    for file in list(tmp_path.rglob("*.nb?")):
        file.unlink()
        file.mkdir()
    assert (compiles(), compiles()) == (True, True)
