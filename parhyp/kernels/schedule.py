"""Splitting a stencil formula into loops that hand rows to each other.

A quantity that is used shifted must be computed in an earlier loop and kept. All loops advance
through the grid together, the earlier ones a few rows ahead, and keep only the rows still needed.
The state thus crosses memory once, however many intermediate quantities there are.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from parhyp.formulas.expression import Expr, Varies, walk
from parhyp.kernels.inputs import GridInput, LineInput


@dataclass(frozen=True)
class Margin:
    """How far a region extends beyond the output window, as (x, y) offsets of its two corners."""

    low: tuple[int, int] = (0, 0)
    high: tuple[int, int] = (0, 0)

    def __or__(self, other: "Margin") -> "Margin":
        return Margin(
            (min(self.low[0], other.low[0]), min(self.low[1], other.low[1])),
            (max(self.high[0], other.high[0]), max(self.high[1], other.high[1])),
        )

    def moved(self, by: tuple[int, int]) -> "Margin":
        return Margin(
            (self.low[0] + by[0], self.low[1] + by[1]), (self.high[0] + by[0], self.high[1] + by[1])
        )

    def reach(self, axis: int) -> int:
        return max(0, -self.low[axis], self.high[axis])


@dataclass(eq=False)
class Loop:
    """One sweep along a row."""

    roots: list[Expr]  # what it must compute
    source: GridInput | None = None  # the array that it unpacks, if that is its job
    margin: Margin = field(default_factory=Margin)
    lead: int = 0  # how many rows it runs ahead of the output
    reads: list[tuple[Expr, int]] = field(default_factory=list)  # kept quantities and row offsets


class Schedule:
    """The loops in running order. The last computes the results; the others keep their roots."""

    def __init__(self, results: Sequence[Expr]) -> None:
        nodes = list(walk(results))
        self.margins = _margins(nodes, results)
        self.lines: list[LineInput] = list({n.data[0]: None for n in nodes if n.op == "line"})
        self.scalars = list({n.data[0]: None for n in nodes if n.op == "scalar"})
        self.uniform = [n for n in nodes if n.varies == Varies.NEVER and n.op != "branch"]
        self.keeper: dict[Expr, Loop] = {}
        self.loops = self._computing_loops(nodes, results)
        self.direct: list[GridInput] = []  # read by the last loop itself, without being kept
        self.grids: dict[GridInput, Margin] = {}
        self._add_unpacking_loops(nodes)
        self.rows_kept: dict[Expr, int] = {}
        self._stagger()

    @property
    def reach(self) -> int:
        """How many cells beyond the window it reads."""
        margins = self.grids.values()
        return max((margin.reach(axis) for margin in margins for axis in range(2)), default=0)

    def _computing_loops(self, nodes: list[Expr], results: Sequence[Expr]) -> list[Loop]:
        level: dict[Expr, int] = {}
        shifted: dict[int, dict[Expr, None]] = defaultdict(dict)
        for current in nodes:
            level[current] = max((level[arg] for arg in current.args), default=0)
            if current.op == "shift" and current.args[0].op != "load":
                shifted[level[current]][current.args[0]] = None
                level[current] += 1
        loops = [Loop(list(shifted[k])) for k in sorted(shifted)] + [Loop(list(results))]

        computed_by: dict[Expr, Loop] = {}
        for loop in loops:
            visited = list(walk(loop.roots, lambda n: n.op == "shift" or n in computed_by))
            for current in visited:
                if current.op == "shift":
                    loop.reads.append((current.args[0], current.data[1]))
                elif current.op == "load":
                    loop.reads.append((current, 0))
                elif current in computed_by:  # cheaper to keep than to compute again
                    loop.reads.append((current, 0))
                    if current not in self.keeper:
                        self.keeper[current] = computed_by[current]
                        computed_by[current].roots.append(current)
            if loop is not loops[-1]:
                self.keeper.update(dict.fromkeys(loop.roots, loop))
                computed_by.update(dict.fromkeys(_always_computed(loop, computed_by), loop))
        return loops

    def _add_unpacking_loops(self, nodes: list[Expr]) -> None:
        loads: dict[GridInput, list[Expr]] = defaultdict(list)
        for current in nodes:
            if current.op == "load":
                loads[current.data[0]].append(current)
        early = {kept for loop in self.loops[:-1] for kept, _ in loop.reads}
        early |= {n.args[0] for n in nodes if n.op == "shift"}
        for grid, channels in loads.items():
            self.grids[grid] = self._margin_of(channels)
            if early.isdisjoint(channels):
                self.direct.append(grid)
            else:
                self.loops.insert(0, Loop(channels, source=grid))
                self.keeper.update(dict.fromkeys(channels, self.loops[0]))

    def _stagger(self) -> None:
        rows: dict[Expr, list[int]] = defaultdict(list)
        for loop in reversed(self.loops):
            if loop is not self.loops[-1]:
                loop.margin = self._margin_of(loop.roots)
                loop.lead = max(max(rows[kept]) for kept in loop.roots)
                if loop.source:  # a row is unpacked before an update in place can reach it
                    loop.lead = max(loop.lead, 0)
                self.rows_kept.update({k: loop.lead - min(rows[k]) + 1 for k in loop.roots})
            for kept, offset in loop.reads:
                rows[kept].append(loop.lead + offset)

    def _margin_of(self, quantities: list[Expr]) -> Margin:
        margin = self.margins[quantities[0]]
        for quantity in quantities:
            margin |= self.margins[quantity]
        return margin


def _margins(nodes: list[Expr], results: Sequence[Expr]) -> dict[Expr, Margin]:
    """Where each node is needed for the results to be right throughout the window."""
    margins = dict.fromkeys(results, Margin())
    for current in reversed(nodes):
        needed = margins[current].moved(current.data) if current.op == "shift" else margins[current]
        for arg in current.args:
            known = margins.setdefault(arg, needed)
            if known is not needed and known != needed:
                margins[arg] = known | needed
    return margins


def _always_computed(loop: Loop, earlier: dict[Expr, Loop]) -> Iterator[Expr]:
    """The values that a loop has at hand in every cell, and that are worth keeping."""
    opaque = ("shift", "load", "branch")
    for current in walk(loop.roots, lambda n: n.op in opaque or n in earlier):
        if (
            current.varies == Varies.WITH_DATA
            and current.op not in opaque
            and current not in earlier
        ):
            yield current
