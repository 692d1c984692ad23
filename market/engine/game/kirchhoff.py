"""Kirchhoff's voltage law, for the DC power flow.

A line obeys `reactance * flow = angle_from - angle_to - shift`. Round a cycle the angles cancel:

    sum over the cycle of  direction * (reactance * flow + shift) = 0

One such row for each cycle of a basis is the whole law, with no angles to scale (Hörsch,
Ronellenfitsch, Witthaut and Brown, 2018). The current law is the balance of each node's market.
A line whose `availability` is 0 is switched out: it is in no cycle then.
"""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from nashgrid.agents import TransmissionFirm
from nashgrid.agents.newer_keys import newer
from nashgrid.market.engine.problem.constraints import NO_ROWS, Rows
from nashgrid.market.engine.problem.sparse import Entries, Mask, join
from nashgrid.market.engine.problem.statement import Statement
from nashgrid.market.engine.problem.tree import Tree

type Cycle = list[tuple[int, float]]
"""Each line, and 1 or -1 as it runs with the cycle or against it."""
type Graph = dict[str, list[tuple[str, int, float]]]


def is_ac_line(statement: Statement) -> bool:
    firm = statement.firm
    return isinstance(firm, TransmissionFirm) and newer(firm).reactance is not None


def voltage_law(lines: Sequence[Statement], starts: Sequence[int], tree: Tree) -> Rows:
    """The rows, over columns in which each line's begin at its start."""
    flows = []
    for line, start in zip(lines, starts, strict=False):
        rate = line.rates[line.firm.to_node].reshape(len(line.names), -1)[:, tree.first]
        variable, time = np.nonzero(rate)
        column = line.column.reshape(len(line.names), -1)[variable, tree.first[time]]
        flows.append(Entries(time, column + start, rate[variable, time]))
    parts: list[Entries] = []
    levels: list[float] = []
    for present, times in _topologies(lines, tree):
        row, ends = np.cumsum(times) - 1, [lines[i].firm for i in present]
        for found in cycle_basis([(firm.from_node, firm.to_node) for firm in ends]):
            cycle = [(present[i], direction) for i, direction in found]
            scale = max(abs(lines[i].firm.reactance) for i, _ in cycle)
            for i, direction in cycle:
                time, column, rate = flows[i].only(times[flows[i].row])
                factor = direction * lines[i].firm.reactance / scale
                parts.append(Entries(row[time] + len(levels), column, rate * factor))
            shift = sum(direction * newer(lines[i].firm).shift for i, direction in cycle)
            levels += [-shift / scale] * (row[-1] + 1)
    if not levels:
        return NO_ROWS
    level = np.array(levels, float)
    return Rows(join(parts), level, level)


def _topologies(lines: Sequence[Statement], tree: Tree) -> Iterator[tuple[list[int], Mask]]:
    """Each set of lines that are in service together, and the times at which they are."""
    shares = [np.broadcast_to(line.firm.availability, tree.shape) for line in lines]
    in_service = np.array([share.ravel()[tree.first] > 0 for share in shares])
    waiting = np.ones(len(tree.first), bool)
    while waiting.any():
        present = in_service[:, waiting.argmax()]
        times = (present == in_service.T).all(1)
        waiting &= ~times
        yield np.flatnonzero(present).tolist(), times


def cycle_basis(ends: Sequence[tuple[str, str]]) -> Iterator[Cycle]:
    """Short independent cycles, which keep the Jacobian sparse.

    Lines are laid outwards from a root. One whose ends are already joined closes a cycle with the
    shortest path between them. No earlier cycle has that line, so the cycles are independent.
    """
    whole: Graph = {}
    for i, (start, end) in enumerate(ends):
        _lay(whole, start, end, i)
    laid: Graph = {}
    done: set[int] = set()
    for root in whole:
        queue = deque([] if root in laid else [root])
        while queue:
            for other, i, _ in whole[queue.popleft()]:
                if i in done:
                    continue
                start, end = ends[i]
                if other in laid:
                    yield [(i, 1.0), *_shortest_path(laid, end, start)]
                else:
                    queue.append(other)
                _lay(laid, start, end, i)
                done.add(i)


def _lay(graph: Graph, start: str, end: str, line: int) -> None:
    graph.setdefault(start, []).append((end, line, 1.0))
    graph.setdefault(end, []).append((start, line, -1.0))


def _shortest_path(graph: Graph, start: str, end: str) -> Cycle:
    came: dict[str, tuple[str, int, float]] = {start: (start, -1, 0.0)}
    queue = deque([start])
    while end not in came:
        node = queue.popleft()
        for other, line, direction in graph[node]:
            if other not in came:
                came[other] = node, line, direction
                queue.append(other)
    path = []
    while end != start:
        end, line, direction = came[end]
        path.append((line, direction))
    return path
