"""Forced outages, sampled.

Each unit is a two-state Markov chain in continuous time. It is out for a mean of `hours`, and in
service for a mean of `hours * (1 - rate) / rate`, so that it is out for a share `rate` of the time.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from nashgrid.agents.fields import Array
from nashgrid.market.engine.problem.sparse import Index

# A chain that relaxes this often in a step keeps e^-20 of its state, as good as any faster one.
FORGETFUL = 20.0
MOST_AT_ONCE = 2**20  # spells that are drawn together, which bounds the memory used


class Outage(NamedTuple):
    """The outages of one firm."""

    units: int
    in_service: Array
    """(scenarios, steps): the share of its units."""
    key: str | None
    """The series that the share has multiplied. If None, it scales the firm's bounds instead."""
    sound: Array | None
    """That series with no outage."""


@dataclass(frozen=True, eq=False)
class Outages:
    """What a case's scenarios were sampled from."""

    firms: Mapping[str, Outage]
    samples: int
    origin: Index
    """By scenario, the place of the scenario that it is a sample of, in the case as written."""
    sample: Index
    """By scenario, which of the samples it is."""


def share_in_service(
    firm: str,
    units: int,
    rate: float,
    hours: float,
    seed: int,
    draws: Sequence[tuple[str, int]],
    steps: int,
    step_hours: float,
) -> Array:
    """(draws, steps): the share of a firm's units that are in service at the start of each step.

    A draw is a scenario's name and a sample's number. A unit's path depends on no other unit or
    draw, and not on the length or the number of steps.
    """
    if not rate:
        return np.broadcast_to(1.0, (len(draws), steps))
    repair = max(hours / step_hours, 1 / (FORGETFUL * (1 - rate)))
    mean_steps = np.array([repair * (1 - rate) / rate, repair])
    names = {name: _hashed(seed, firm, name) for name in {name for name, _ in draws}}
    streams = np.array([names[name] for name, _ in draws], np.uint64)
    streams = _random(streams, np.array([sample for _, sample in draws]))
    failures = np.zeros((len(draws), steps + 1))
    for unit in range(units):
        _add_failures(failures, _random(streams, unit), rate, mean_steps)
    return np.asarray(1 - failures[:, :-1].cumsum(1) / units)


def _add_failures(failures: Array, streams: Any, rate: float, mean_steps: Array) -> None:
    """Add 1 at the first step that finds the unit out, and -1 at the first that finds it mended."""
    count, steps = len(failures), failures.shape[1] - 1
    began_out = _uniform(streams, 0)[:, None] < rate
    failures[:, 0] += began_out[:, 0]
    usual = int(4 * steps / mean_steps.sum()) + 4  # twice the spells that the horizon holds
    block = max(min(usual, MOST_AT_ONCE // count), 1)
    spells, ends = np.arange(block), np.zeros((count, 1))
    while ends[:, -1].min() < steps:
        out = began_out ^ (spells % 2 == 1)
        lengths = -np.log1p(-_uniform(streams[:, None], spells + 1)) * mean_steps[out.astype(int)]
        ends = ends[:, -1:] + lengths.cumsum(1)
        seen = np.minimum(np.ceil(ends), steps).astype(np.intp)
        np.add.at(failures, (np.arange(count)[:, None], seen), np.where(out, -1.0, 1.0))
        spells = spells + block


def _hashed(*names: Any) -> int:
    return int.from_bytes(blake2b(repr(names).encode(), digest_size=8).digest())


def _random(streams: Any, place: Any) -> Any:
    """The number at a place in each stream, by SplitMix64.

    It needs no state. A numpy Generator for each unit and sample would take seconds to seed.
    """
    bits = streams + (np.atleast_1d(place).astype(np.uint64) + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> 31)


def _uniform(streams: Any, place: Any) -> Array:
    return np.asarray((_random(streams, place) >> 11) / 2.0**53)
