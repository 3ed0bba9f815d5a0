"""Kernels for stencils so cheap that unpacking cells and keeping rows would cost more than they do.

Each variable has a plane of its own, and all planes have one pitch, which is compiled in. So every
neighbour lies at a fixed distance from one pointer. A pass of the loop may take several rows, which
share their loads. As in any kernel, all cells go through the same instructions.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from parhyp.formulas import Expr, Formula, Vector, walk
from parhyp.kernels.assembly import Assembly
from parhyp.kernels.inputs import Array, GridInput, Input, LineInput
from parhyp.kernels.kernel import LINE_MARGIN, Call
from parhyp.kernels.machine import machine_function, vector_lanes
from parhyp.kernels.table import tabulated

PLANE_MARGIN = 8  # the furthest shift along a row; twice as much may be read beyond a window
_ROWS = 4  # of a pass, with the 32 registers of AVX-512; with 16, one row is quickest
Window = tuple[slice, slice]  # rows and columns


class PlanarKernel:
    """Gives planes new values by arithmetic. Only planes that it does not write may be shifted."""

    def __init__(self, assignments: Mapping[GridInput, Formula]) -> None:
        formulas, self._table = tabulated(Vector(assignments.values()))
        self._assignments = dict(zip(assignments, formulas, strict=True))
        read = (node.data[0] for node in walk(formulas) if node.op in ("load", "line", "scalar"))
        self._specs: list[Input] = list(dict.fromkeys([*assignments, *read]))
        self.inputs = [spec for spec in self._specs if spec not in self._table]
        self._function = cache(
            lambda pitch: machine_function(_Loops(self._assignments, self._specs, pitch).text(), 1)
        )

    def bind(self, window: Window, inputs: Mapping[Input, Array]) -> Call:
        """A plane is given as a view `[j, i]` of its interior, with enough memory around it."""
        (rows, columns), given = window, {**inputs, **self._table}
        integers, pitches = [columns.stop - columns.start, rows.stop - rows.start], set()
        for spec in self._specs:
            array = given[spec]
            if isinstance(spec, GridInput):
                pitches.add(array.strides[0] // 8 * (len(array) > 1))
                array = array[window]
            elif isinstance(spec, LineInput):
                array = array[:, LINE_MARGIN + window[1 - spec.axis].start :]
            if array.dtype != np.float64 or array.strides[-1] != 8:
                raise ValueError(f"{spec} needs contiguous rows of float64")
            integers += [array.ctypes.data, array.strides[0] // 8]
        [pitch] = pitches
        return Call(self._function(pitch), integers, [], given)


class _Loops:
    """The function `kernel(integers)`: nx and ny, then an address and a stride for each array."""

    def __init__(
        self, assignments: Mapping[GridInput, Expr], specs: list[Input], pitch: int
    ) -> None:
        self._assignments, self._pitch = assignments, pitch
        self._code = code = Assembly(vector_lanes(), contract=True)
        self._nx, self._ny = (code.load("%integers", k, "i64") for k in range(2))
        self._arrays = {
            spec: (code.load("%integers", 2 * k, "ptr"), code.load("%integers", 2 * k + 1, "i64"))
            for k, spec in enumerate(specs, start=1)
        }
        self._known: dict[object, str] = {}

    def text(self) -> str:
        code, nodes = self._code, list(walk(self._assignments.values()))
        for node in (each for each in nodes if each.op == "scalar"):
            scalars, channel = node.data
            value = code.load(self._arrays[scalars][0], channel, "double")
            self._known[node, 0] = code.broadcast(value)
        has_lines = any(node.op == "line" for node in nodes)
        height = _ROWS if code.lanes == PLANE_MARGIN and self._pitch and not has_lines else 1
        whole = code.integer("sub", self._ny, code.integer("urem", self._ny, height))
        self._rows(0, whole, height)
        if height > 1:
            self._rows(whole, self._ny, 1)
        return code.module("%integers")

    def _rows(self, start: str | int, stop: str, height: int) -> None:
        code, outside = self._code, self._known
        with (
            code.loop(start, stop, height) as self._row,
            code.loop(0, self._nx, code.lanes) as self._column,
        ):
            self._known = dict(outside)
            self._cell = code.integer(
                "add", code.integer("mul", self._row, self._pitch), self._column
            )
            inside = code.first_lanes(code.integer("sub", self._nx, self._column))
            for up in range(height):
                values = [self._value(formula, up) for formula in self._assignments.values()]
                for plane, value in zip(self._assignments, values, strict=True):
                    kept = code.operation("where", inside, value, self._load(plane, 0, up))
                    code.store(kept, self._address(plane), up * self._pitch)
        self._known = outside

    def _value(self, node: Expr, up: int) -> str:
        """At the cell that lies this many rows above the pass's first."""
        key = (node, up * (node.op != "scalar"))
        if key not in self._known:
            self._known[key] = self._compute(node, up)
        return self._known[key]

    def _compute(self, node: Expr, up: int) -> str:
        code = self._code
        match node.op:
            case "constant":
                return code.constant(node.data)
            case "load":
                return self._load(node.data[0], 0, up)
            case "shift":
                [source], (along, further) = node.args, node.data
                assert source.op == "load"
                return self._load(source.data[0], along, up + further)
            case "line":
                line, channel, _ = node.data
                start = code.advance(*self._arrays[line], channel)
                if line.axis == 0:
                    return code.load(start, self._column)
                return code.broadcast(code.load(start, self._row, "double"))
        return code.operation(node.op, *(self._value(arg, up) for arg in node.args))

    def _load(self, plane: GridInput, along: int, up: int) -> str:
        """A vector as wide as a cache line is put together from the two lines that it straddles."""
        code, key = self._code, (plane, along, up)
        if key not in self._known:
            if code.lanes == PLANE_MARGIN and (past := along % code.lanes):
                low, high = (self._load(plane, along - past + k, up) for k in (0, code.lanes))
                self._known[key] = code.shuffle(low, high, range(past, past + code.lanes))
            else:
                self._known[key] = code.load(self._address(plane), along + up * self._pitch)
        return self._known[key]

    def _address(self, plane: GridInput) -> str:
        return self._code.advance(self._arrays[plane][0], self._cell)
