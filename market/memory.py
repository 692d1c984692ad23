"""Whether a case fits in memory, judged before any of it is laid out."""

import math
import os
from contextlib import suppress
from pathlib import Path

from nashgrid.agents.errors import InputError

VARIABLE = "NASHGRID_MEMORY_GB"
GB = 10**9
ASSUMED = 16 * GB
"""Where the system does not say how much it has."""

SOLVING = 3000
"""Bytes for each firm and step of the scenario being solved. A node counts as a firm."""
KEEPING = 60
"""Bytes for each firm, step and scenario of the results."""
HISTORY = 200
"""Bytes for each firm, scenario and watched step of the rounds that a result records."""
WATCHED = 48
SCENARIO = 3000
"""Bytes for each scenario, however small the market."""

CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def too_large(steps: int, scenarios: int, nodes: int, firms: int) -> str:
    """Why a case of this size cannot be solved here, if it cannot."""
    limit, whence = memory_limit()
    per_step = max(nodes + firms, 1) * (SOLVING + KEEPING * scenarios)
    if steps * per_step <= limit:
        return ""
    need = min(steps * per_step, 10**99) / GB
    return (
        f"the case is too large for memory. It needs about {_round(need)} GB, and the limit is"
        f" {_round(limit / GB)} GB, {whence}. With its firms ({firms:,}), nodes ({nodes:,}) and"
        f" scenarios ({scenarios:,}), at most {int(limit // per_step):,} steps fit. Use fewer or"
        " longer steps, or fewer firms or scenarios."
    )


def too_many_samples(samples: int, steps: int, scenarios: int, members: int, linked: bool) -> str:
    """Why so many samples of outages do not fit, if they do not. `members` are firms and nodes.

    Scenarios that are `linked` are all solved at once.
    """
    limit, whence = memory_limit()
    each = members * (steps * (KEEPING + SOLVING * linked) + min(steps, WATCHED) * HISTORY)
    each, besides = scenarios * (each + SCENARIO), 0 if linked else members * steps * SOLVING
    if (need := samples * each + besides) <= limit:
        return ""
    return (
        f"so many samples do not fit in memory. They need about {_round(min(need, 10**99) / GB)}"
        f" GB, and the limit is {_round(limit / GB)} GB, {whence}. At most"
        f" {max(int((limit - besides) // each), 0):,} fit. Use fewer samples, or fewer steps."
    )


def at_once(size: float) -> int:
    """How many batches of so many firms times slots may be solved together, in half the memory."""
    return max(int(memory_limit()[0] / 2 / (SOLVING * size)), 1)


def _round(gigabytes: float) -> str:
    return f"{gigabytes:,.0f}" if 100 <= gigabytes < 1e12 else f"{gigabytes:.3g}"


def memory_limit() -> tuple[float, str]:
    """The bytes that may be used, and where that figure comes from."""
    if text := os.environ.get(VARIABLE):
        with suppress(ValueError):
            if 0 < float(text) < math.inf:
                return float(text) * GB, f"set by {VARIABLE}"
        raise InputError(f"{VARIABLE} is {text!r}: give a number of GB above 0.")
    found = []
    with suppress(AttributeError, ValueError, OSError):
        found.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            found.append(int(Path(path).read_bytes()))
    if found:
        return min(found), "the memory of this machine"
    return ASSUMED, f"unless {VARIABLE} sets another"
