"""The loop form of a kernel, which is plain data, and how a schedule is put into that form.

    the statements that are the same in every cell
    for each strip of columns:
        for each row:
            for each sweep, its `lead` rows further on:
                for each vector of cells along the strip:
                    the sweep's work

Every cell goes through the same vector instructions, wherever it lies in a row. That is why the
results do not depend on how the grid is divided among ranks.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from parhyp.formulas.expression import Expr, walk
from parhyp.kernels.inputs import GridInput, Input
from parhyp.kernels.schedule import Cluster, Margin, Schedule

_CACHE_DOUBLES = 64 * 1024  # the ring buffers should stay inside the second-level cache


class RingBuffer(NamedTuple):
    """The latest rows of some quantities, in scratch space. Addresses count doubles."""

    start: int  # of the strip's first column
    rows: int
    stride: int


class Slot(NamedTuple):
    """A place in a ring buffer, counted from the current cell."""

    ring: RingBuffer
    column: int  # the quantities of a row lie end to end
    row: int = 0


class Fetch(NamedTuple):
    value: Expr
    slot: Slot


class Store(NamedTuple):
    value: Expr
    slot: Slot


class Branch(NamedTuple):
    node: Expr
    body: list["Statement"]  # skipped unless the node's condition holds in one of the cells


Statement: TypeAlias = Expr | Fetch | Store | Branch  # a bare node is computed from its arguments


class Sweep(NamedTuple):
    """A loop along one row of a strip. Its work, from `unpacked` on, is done in this order."""

    margin: Margin  # its bounds, beyond the strip's columns and the window's rows
    lead: int  # how many rows it runs ahead of the output
    ring_rows: list[tuple[RingBuffer, int]]  # those that its slots lie in
    unpacked: list[GridInput]  # each of their channels gets its value
    prefetched: list[tuple[GridInput, int]]  # so many rows ahead
    body: list[Statement]
    maxima: list[Expr]  # each raises its running maximum
    outputs: list[Expr]  # stored in the output array, or added to the targets of `Updates`


class LoopNest(NamedTuple):
    arrays: list[Input]  # the output, then the inputs
    uniform: list[Statement]
    sweeps: list[Sweep]
    lanes: int  # cells in a vector
    strip: int  # columns in a strip
    held_columns: int  # at a strip's end, which the next strip reads; their update waits for it
    spare: int  # the place in scratch space through which a partial vector passes
    scratch_size: int


def plan_loops(schedule: Schedule, output: GridInput, lanes: int) -> LoopNest:
    """One sweep for each cluster, in strips so narrow that the ring buffers stay in the cache."""
    rows = sum(schedule.rows_kept.values())
    strip = min(max(_CACHE_DOUBLES // rows // 64, 2), 16) * 64 if rows else 2**30
    slots, spare = _ring_buffers(schedule, strip, lanes)
    hoisted: set[Expr] = set()
    uniform = list(_statements(schedule.uniform, hoisted, {}))
    kept: dict[Expr, Slot] = {}  # by the sweeps so far
    sweeps: list[Sweep] = []
    for cluster in schedule.clusters:
        last = cluster is schedule.clusters[-1]
        results, stored = (cluster.roots, []) if last else ([], cluster.roots)
        known = hoisted.union(*(grid.read() for grid in cluster.grids))
        body = list(_statements(results, known, kept))
        for value in stored:
            body += [*_statements([value], known, kept), Store(value, slots[value])]
        kept |= {value: slots[value] for value in stored}
        used = cluster.reads + [(value, 0) for value in stored]
        rings = list({(kept[value].ring, row): None for value, row in used if value in kept})
        # Unpacking does no arithmetic that could hide the wait for memory, but the last sweep does.
        ahead = [(grid, s.lead + 1) for s in sweeps for grid in s.unpacked] if last else []
        work = cluster.grids, ahead, body, results[output.channels :], results[: output.channels]
        sweeps.append(Sweep(cluster.margin, cluster.lead, rings, *work))
    held = _round_up(schedule.reach, lanes)
    size = spare + lanes * max(grid.channels for grid in (output, *schedule.grids))
    return LoopNest([output, *schedule.inputs], uniform, sweeps, lanes, strip, held, spare, size)


def _ring_buffers(schedule: Schedule, strip: int, lanes: int) -> tuple[dict[Expr, Slot], int]:
    """Each kept quantity's slot, and the scratch space that they all take.

    Quantities of one cluster that are kept for equally many rows share a ring buffer.
    """
    shared: dict[tuple[Cluster, int], list[Expr]] = {}
    for value, rows in schedule.rows_kept.items():
        shared.setdefault((schedule.keeper[value], rows), []).append(value)
    # A sweep may read past the columns that it needs; such values go unused.
    slack = _round_up(4 * max(m.reach(0) for m in schedule.margins.values()) + lanes, lanes)
    pitch = ((strip + slack) // lanes | 1) * lanes  # an odd number of vectors: no cache aliasing
    slots, size = {}, slack
    for (cluster, rows), values in shared.items():
        ring = RingBuffer(size - cluster.margin.low[0], rows, len(values) * pitch)
        slots.update({value: Slot(ring, k * pitch) for k, value in enumerate(values)})
        size += rows * ring.stride
    return slots, size + slack


def _statements(
    roots: Iterable[Expr], known: set[Expr], kept: Mapping[Expr, Slot]
) -> Iterator[Statement]:
    """What gives the roots their values. `known` holds the values at hand, and gains these."""

    def needed(formulas: Iterable[Expr]) -> list[Expr]:
        return list(
            walk(formulas, lambda n: n in known or n in kept or n.op in ("shift", "branch"))
        )

    for node in (anyway := dict.fromkeys(needed(roots))):
        if node in known:
            continue
        known.add(node)
        if node in kept:
            yield Fetch(node, kept[node])
        elif node.op == "shift":
            (ring, column, _), (along, up) = kept[node.args[0]], node.data
            yield Fetch(node, Slot(ring, column + along, up))
        elif node.op == "branch":
            shared = [each for each in needed(node.args[1:]) if each in anyway]
            yield from _statements([node.args[0], *shared], known, kept)
            yield Branch(node, list(_statements(node.args[1:], set(known), kept)))
        else:
            yield node


def _round_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple
