"""Arrays in an .npz file, packed to about a third with every bit kept.

Much of a result follows from the array before it: a cost or an injection `y` is `a + b x + c x²`
of an output `x`. Then only the bits in which `y` differs from that are stored. Sums and products
round alike on every computer, so the reader arrives at the same bits. The bytes of each rank are
laid side by side, where deflate finds the signs and exponents that repeat.
"""

import zipfile
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nashgrid.agents.fields import Array

LARGE = 1000
"""Numbers. A smaller array is stored as it is."""
SAMPLE, LOOK_BACK = 200, 4
MOST_RATIO = 300
"""Deflate at its quickest level shrinks nothing by more."""
BITS = np.dtype("<i8")


class Packer:
    """Writes arrays to an open archive, and says for each how `unpacked` gets it back."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._count = archive, 0
        self._recent: deque[tuple[str, Array]] = deque(maxlen=LOOK_BACK)

    def add(self, array: Any) -> dict[str, Any]:
        name, self._count = str(self._count), self._count + 1
        if array.dtype != np.float64 or array.size < LARGE:
            self.write(name, array)
            return {"array": name}
        entry: dict[str, Any] = {"name": name}
        bits = _bits(array)
        for other, x in reversed(self._recent):
            if x.shape == array.shape and (terms := _fit(x, array)):
                entry |= {"from": other, "terms": terms}
                bits = bits ^ _bits(_quadratic(x, terms))
                break
        else:
            self._recent.append((name, array))
        self.write(name, np.ascontiguousarray(np.moveaxis(bits[..., None].view(np.uint8), -1, 0)))
        return {"packed": entry}

    def write(self, name: str, array: Any) -> None:
        with self._archive.open(f"{name}.npy", "w", force_zip64=True) as file:
            np.save(file, array, allow_pickle=False)


def unpacked(entry: Mapping[str, Any], arrays: Mapping[str, Any]) -> Array:
    bits = np.ascontiguousarray(np.moveaxis(arrays[entry["name"]], 0, -1)).view(BITS)[..., 0]
    if "from" in entry:
        bits = bits ^ _bits(_quadratic(unpacked({"name": entry["from"]}, arrays), entry["terms"]))
    return bits.astype(np.int64).view(np.float64)


def _bits(array: Array) -> Any:
    return np.ascontiguousarray(array, "<f8").view(BITS)


def _quadratic(x: Array, terms: Sequence[float]) -> Array:
    a, b, c = terms
    with np.errstate(all="ignore"):
        y = a + b * x + c * (x * x)
    return np.where(np.isfinite(y), y, 0.0)  # processors differ on the bits of a NaN


def _fit(x: Array, y: Array) -> list[float] | None:
    """The terms by which `y` follows from `x`, if it does. A poor fit costs only space."""
    places = np.linspace(0, x.size - 1, SAMPLE).astype(int)
    x, y = x.flat[places], y.flat[places]
    span, size = abs(x).max(), abs(y).max()
    if not (1e-30 < span < 1e30 and 1e-30 < size < 1e30) or len(np.unique(y)) < 5:
        return None
    scaled = np.linalg.lstsq(np.vander(x / span, 3, increasing=True), y / size, rcond=None)[0]
    scaled[abs(scaled) < 1e-11] = 0
    exact = scaled * size / span ** np.arange(3)
    # Users write short numbers, and with those the fit is often right to the last bit.
    for terms in ([float(f"{term:.10g}") for term in exact], exact.tolist()):
        if abs(_quadratic(x, terms) - y).max() < 1e-14 * size:
            return list(terms)
    return None
