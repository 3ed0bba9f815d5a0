"""Splitting a stencil formula into clusters that hand rows to each other.

A quantity that is used shifted must be computed in an earlier cluster and kept. All clusters
advance through the grid together, the earlier ones a few rows ahead, and keep only the rows still
needed. The state thus crosses memory once, however many intermediate quantities there are.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

from parhyp.formulas.expression import AXES, HERE, Expr, Offset, Varies, moved, walk
from parhyp.kernels.inputs import GridInput, Input


class Margin(NamedTuple):
    """How far a region extends beyond the output window, as the offsets of its two corners."""

    low: Offset = HERE
    high: Offset = HERE

    def union(self, other: "Margin") -> "Margin":
        low, high = map(min, self.low, other.low), map(max, self.high, other.high)
        return Margin(tuple(low), tuple(high))

    def reach(self, axis: int) -> int:
        return max(0, -self.low[axis], self.high[axis])


@dataclass(eq=False)
class Cluster:
    """Quantities that are computed together, in one sweep along a row."""

    roots: list[Expr]  # what it must compute
    grids: list[GridInput] = field(default_factory=list)  # the arrays that it unpacks
    margin: Margin = field(default_factory=Margin)
    lead: int = 0  # how many rows it runs ahead of the output
    reads: list[tuple[Expr, int]] = field(default_factory=list)  # kept quantities and row offsets


class Schedule:
    """The clusters in running order. The last computes the results; the others keep their roots."""

    def __init__(self, results: Sequence[Expr]) -> None:
        nodes = list(walk(results))
        self.margins = _margins(nodes, results)
        uniform = (n for n in nodes if n.varies == Varies.NEVER)
        self.uniform = [n for n in uniform if n.op not in ("branch", "pick")]
        self.keeper: dict[Expr, Cluster] = {}
        self.clusters = self._computing_clusters(nodes, results)
        self.grids: dict[GridInput, Margin] = {}
        self._add_unpacking_clusters(nodes)
        others = {n.data[0]: None for op in ("line", "scalar") for n in nodes if n.op == op}
        self.inputs: list[Input] = [*self.grids, *others]
        self.rows_kept: dict[Expr, int] = {}
        self._stagger()
        self.reach = max((m.reach(axis) for m in self.grids.values() for axis in AXES), default=0)

    def _computing_clusters(self, nodes: list[Expr], results: Sequence[Expr]) -> list[Cluster]:
        level: dict[Expr, int] = {}
        shifted: dict[int, dict[Expr, None]] = defaultdict(dict)
        for current in nodes:
            level[current] = max((level[arg] for arg in current.args), default=0)
            if current.op == "shift" and current.args[0].op != "load":
                shifted[level[current]][current.args[0]] = None
                level[current] += 1
        clusters = [Cluster(list(shifted[k])) for k in sorted(shifted)] + [Cluster(list(results))]

        computed_by: dict[Expr, Cluster] = {}
        for cluster in clusters:
            for current in list(walk(cluster.roots, lambda n: n.op == "shift" or n in computed_by)):
                if current.op == "shift":
                    cluster.reads.append((current.args[0], current.data[1]))
                elif current.op == "load" or current in computed_by:
                    cluster.reads.append((current, 0))
                if current in computed_by and current not in self.keeper:
                    self.keeper[current] = computed_by[current]  # cheaper than computing it again
                    computed_by[current].roots.append(current)
            if cluster is not clusters[-1]:
                self.keeper.update(dict.fromkeys(cluster.roots, cluster))
                computed_by.update(dict.fromkeys(_always_computed(cluster, computed_by), cluster))
        return clusters

    def _add_unpacking_clusters(self, nodes: list[Expr]) -> None:
        loads: dict[GridInput, list[Expr]] = defaultdict(list)
        for current in nodes:
            if current.op == "load":
                loads[current.data[0]].append(current)
        early = {kept for cluster in self.clusters[:-1] for kept, _ in cluster.reads}
        early |= {n.args[0] for n in nodes if n.op == "shift"}
        for grid, channels in loads.items():
            self.grids[grid] = self._margin_of(channels)
            if early.isdisjoint(channels):
                self.clusters[-1].grids.append(grid)  # used at once, without being kept
            else:
                self.clusters.insert(0, Cluster(channels, [grid]))
                self.keeper.update(dict.fromkeys(channels, self.clusters[0]))

    def _stagger(self) -> None:
        rows: dict[Expr, list[int]] = defaultdict(list)
        for cluster in reversed(self.clusters):
            if cluster is not self.clusters[-1]:
                cluster.margin = self._margin_of(cluster.roots)
                cluster.lead = max(max(rows[kept]) for kept in cluster.roots)
                if cluster.grids:  # a row is unpacked before an update in place can reach it
                    cluster.lead = max(cluster.lead, 0)
                self.rows_kept.update({k: cluster.lead - min(rows[k]) + 1 for k in cluster.roots})
            for kept, offset in cluster.reads:
                rows[kept].append(cluster.lead + offset)

    def _margin_of(self, quantities: list[Expr]) -> Margin:
        return reduce(Margin.union, (self.margins[quantity] for quantity in quantities))


def _margins(nodes: list[Expr], results: Sequence[Expr]) -> dict[Expr, Margin]:
    """Where each node is needed for the results to be right throughout the window."""
    margins = dict.fromkeys(results, Margin())
    for current in reversed(nodes):
        needed = margins[current]
        if current.op == "shift":
            needed = Margin(*(moved(corner, current.data) for corner in needed))
        for arg in current.args:
            known = margins.setdefault(arg, needed)
            if known is not needed and known != needed:
                margins[arg] = known.union(needed)
    return margins


def _always_computed(cluster: Cluster, earlier: dict[Expr, Cluster]) -> Iterator[Expr]:
    """The values that a cluster has at hand in every cell, and that are worth keeping."""
    opaque = ("shift", "load", "branch")
    for node in walk(cluster.roots, lambda n: n.op in opaque or n in earlier):
        if node.varies == Varies.WITH_DATA and node.op not in opaque and node not in earlier:
            yield node
