import zipfile

import numpy as np
import pytest

import nashgrid as ng
from nashgrid.scenarios.runtime.saving.packing import MOST_RATIO, Packer, unpacked

OUTPUT = np.random.default_rng(0).uniform(-20, 300, (3, 2000)).clip(0)


def packed(path, *arrays):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        return list(map(Packer(archive).add, arrays))


def test_every_bit_comes_back(tmp_path):
    odd = 2 * OUTPUT
    odd[0, 1:7] = np.nan, np.inf, -np.inf, -0.0, 5e-324, 1e308  # where the fit does not look
    noise = np.random.default_rng(1).bytes(OUTPUT.nbytes)
    arrays = [odd, OUTPUT, odd, -odd, 7 - OUTPUT / 3, OUTPUT.T, OUTPUT[:, ::2], OUTPUT[0]]
    arrays += [np.frombuffer(noise).reshape(OUTPUT.shape), np.broadcast_to(1.0, OUTPUT.shape)]
    entries = [each["packed"] for each in packed(tmp_path / "a.npz", *arrays)]
    assert sum("from" in entry for entry in entries) >= 4
    with np.load(tmp_path / "a.npz") as saved:
        for entry, array in zip(entries, arrays, strict=True):
            found = unpacked(entry, saved)
            assert (found.shape, found.tobytes()) == (array.shape, array.tobytes())


def test_what_follows_from_an_output_takes_little_space(tmp_path):
    arrays = (OUTPUT, OUTPUT, 41.7 * OUTPUT + 0.02 * OUTPUT**2, 300 - OUTPUT)
    packed(tmp_path / "a.npz", *arrays)
    assert (tmp_path / "a.npz").stat().st_size < sum(each.nbytes for each in arrays) / 3


def test_nothing_that_is_saved_looks_like_an_archive_made_to_exhaust_memory(tmp_path):
    packed(tmp_path / "a.npz", zeros := np.zeros(4_000_000))
    assert zeros.nbytes < MOST_RATIO * (tmp_path / "a.npz").stat().st_size
    np.savez_compressed(tmp_path / "result.npz", outline=np.zeros(200_000_000, np.uint8))
    with pytest.raises(ng.InputError, match="damaged") as refusal:
        ng.load_result(tmp_path)
    assert "unpacks" in str(refusal.value.__cause__)


def test_a_long_result_comes_back_exactly(town, tmp_path):
    town["nodes"]["town"]["intercept"] = (100 + OUTPUT[0, :500]).tolist()
    town["firms"]["farm"]["availability"] = {"calm": 0, "windy": (OUTPUT[1, :500] / 300).tolist()}
    ng.save(before := ng.solve(ng.build_case(town)), tmp_path)
    after = ng.load_result(tmp_path)
    for table in ("prices", "dispatch", "schedules", "firms", "accounts"):
        assert getattr(after, table).equals(getattr(before, table)), table
