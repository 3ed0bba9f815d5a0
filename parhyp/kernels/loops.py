"""The loop nest of a kernel: strips of columns, then rows, then each scheduled loop in turn.

Every cell goes through the same vector instructions, wherever it lies in a row. That is why the
results do not depend on how the grid is divided among ranks.
"""

from collections.abc import Sequence

from parhyp.formulas.expression import Expr, walk
from parhyp.formulas.operations import LOGIC
from parhyp.kernels.assembly import Assembly
from parhyp.kernels.inputs import GridInput, LineInput
from parhyp.kernels.schedule import Loop, Schedule

_CACHE_DOUBLES = 32 * 1024  # the kept rows should stay well inside the second-level cache
_ROW_BIAS = 1024  # makes the number of a ghost row positive before it is wrapped


class LoopNest:
    """Writes the function `kernel(integers, scalars, rows, maxima)`.

    `integers` holds nx and ny, then an address and a stride for each of `arrays`. `rows` is
    scratch space of `scratch_size` doubles. `maxima` has one vector per running maximum.
    """

    def __init__(
        self,
        schedule: Schedule,
        code: Assembly,
        output: GridInput,
        scalars: Sequence[Expr],
    ) -> None:
        self.arrays: list[GridInput | LineInput] = [output, *schedule.grids, *schedule.lines]
        self._schedule, self._code, self._output = schedule, code, output
        self._plan_scratch()
        self._nx, self._ny = (code.load("%integers", k, "i64") for k in range(2))
        self._address = {
            array: (code.load("%integers", 2 * k, "ptr"), code.load("%integers", 2 * k + 1, "i64"))
            for k, array in enumerate(self.arrays, start=1)
        }
        self._values = {
            scalar: code.broadcast(code.load("%scalars", k, "double"))
            for k, scalar in enumerate(scalars)
        }
        self._loop = schedule.loops[-1]
        self._branches: dict[Expr, list[str]] = {}
        self._compute([n for n in schedule.uniform if n.op != "pick"])
        self._write()

    def _plan_scratch(self) -> None:
        """Quantities of one loop that are kept for equally many rows share a ring of rows."""
        schedule, lanes = self._schedule, self._code.lanes
        self._rings: dict[tuple[Loop, int], list[Expr]] = {}
        for kept, depth in schedule.rows_kept.items():
            self._rings.setdefault((schedule.keeper[kept], depth), []).append(kept)
        self._slot = {kept: k for ring in self._rings.values() for k, kept in enumerate(ring)}
        rows = sum(schedule.rows_kept.values())
        self._strip = min(max(_CACHE_DOUBLES // rows // 64, 2), 16) * 64 if rows else 2**30
        # A loop may read past the columns that it needs; such values go unused.
        overhang = max(m.reach(0) for m in schedule.margins.values())
        slack = -(-(4 * overhang + lanes) // lanes) * lanes
        self._pitch = (self._strip + slack) // lanes // 2 * 2 * lanes + lanes  # odd: no aliasing
        size = slack
        self._ring_start = {}
        for (loop, depth), ring in self._rings.items():
            self._ring_start[loop, depth] = size
            size += depth * len(ring) * self._pitch
        self._spare = {}  # where a partial vector at the end of a row passes through
        for array in (self._output, *schedule.grids):
            self._spare[array] = size = size + slack
            size += array.channels * lanes
        self.scratch_size = size

    def _write(self) -> None:
        code, loops = self._code, self._schedule.loops
        first_row = min(loop.margin.low[1] - loop.lead for loop in loops)
        with code.loop(0, self._nx, self._strip) as self._strip_start:
            width = code.integer(
                "smin", code.integer("sub", self._nx, self._strip_start), self._strip
            )
            with code.loop(first_row, self._ny) as output_row:
                for self._loop in loops:
                    low, high = self._loop.margin.low, self._loop.margin.high
                    self._row = code.integer("add", output_row, self._loop.lead)
                    started = code.less(low[1] - 1, self._row)
                    unfinished = code.less(self._row, code.integer("add", self._ny, high[1]))
                    with code.only_if(code.value(f"and i1 {started}, {unfinished}")):
                        self._sweep(code.integer("add", width, high[0]))

    def _sweep(self, stop: str) -> None:
        code, loop, schedule = self._code, self._loop, self._schedule
        last = loop is schedule.loops[-1]
        used = loop.reads + ([] if last else [(kept, 0) for kept in loop.roots])
        rings = {(self._ring(kept), up): None for kept, up in used if kept in schedule.keeper}
        self._ring_rows = {(ring, up): self._ring_row(ring, up) for ring, up in rings}
        outside = self._values
        with code.loop(loop.margin.low[0], stop, code.lanes) as self._column:
            self._values = dict(outside)
            self._remaining = code.integer("sub", stop, self._column)
            for grid in schedule.direct if last else [loop.source] if loop.source else []:
                self._unpack(grid)
            if last:
                self._compute(loop.roots)
                results = [self._real(root) for root in loop.roots]
                self._pack(results[: self._output.channels])
                self._track(results[self._output.channels :])
            else:
                for kept in loop.roots:
                    self._compute([kept])
                    code.store(self._real(kept), self._kept_address(kept, (0, 0)))
        self._values = outside

    # Kept rows

    def _ring(self, kept: Expr) -> tuple[Loop, int]:
        return self._schedule.keeper[kept], self._schedule.rows_kept[kept]

    def _ring_row(self, ring: tuple[Loop, int], up: int) -> str:
        code, (keeper, depth) = self._code, ring
        turn = code.integer("urem", code.integer("add", self._row, up + _ROW_BIAS), depth)
        start = code.advance("%rows", self._ring_start[ring] - keeper.margin.low[0])
        return code.advance(start, code.integer("mul", turn, len(self._rings[ring]) * self._pitch))

    def _kept_address(self, kept: Expr, offset: tuple[int, int]) -> str:
        here = self._code.advance(self._ring_rows[self._ring(kept), offset[1]], self._column)
        return self._code.advance(here, self._slot[kept] * self._pitch + offset[0])

    # The grid's arrays

    def _cell_address(self, grid: GridInput) -> tuple[str, str, str, str]:
        """The first cell's address, the spare vectors, whether to use them, and for how much."""
        code = self._code
        base, stride = self._address[grid]
        column = code.integer("add", self._strip_start, self._column)
        row = code.advance(base, code.integer("mul", self._row, stride))
        return (
            code.advance(row, code.integer("mul", column, grid.channels)),
            code.advance("%rows", self._spare[grid]),
            code.less(self._remaining, code.lanes),
            code.integer("mul", self._remaining, grid.channels),
        )

    def _unpack(self, grid: GridInput) -> None:
        code = self._code
        cells, spare, partial, size = self._cell_address(grid)
        with code.only_if(partial, rare=True):
            code.copy(spare, cells, size)
        source = code.value(f"select i1 {partial}, ptr {spare}, ptr {cells}")
        vectors = [code.load(source, k * code.lanes) for k in range(grid.channels)]
        self._values.update(zip(grid.read(), code.deinterleave(vectors), strict=True))

    def _pack(self, channels: list[str]) -> None:
        if not channels:
            return
        code = self._code
        cells, spare, partial, size = self._cell_address(self._output)
        target = code.value(f"select i1 {partial}, ptr {spare}, ptr {cells}")
        for k, vector in enumerate(code.interleave(channels)):
            code.store(vector, target, k * code.lanes)
        with code.only_if(partial, rare=True):
            code.copy(cells, spare, size)

    def _track(self, candidates: list[str]) -> None:
        code = self._code
        for k, candidate in enumerate(candidates):
            so_far = code.load("%maxima", k * code.lanes)
            larger = code.operation("max", candidate, so_far)
            inside = code.first_lanes(self._remaining)
            code.store(code.operation("where", inside, larger, so_far), "%maxima", k * code.lanes)

    def _line(self, line: LineInput, channel: int, position: int) -> str:
        code = self._code
        base, stride = self._address[line]
        start = code.advance(code.advance(base, code.integer("mul", stride, channel)), position)
        if line.axis == 1:
            return code.broadcast(code.load(start, self._row, "double"))
        return code.load(start, code.integer("add", self._strip_start, self._column))

    # Formulas

    def _compute(self, roots: Sequence[Expr]) -> None:
        def kept_earlier(current: Expr) -> bool:
            return self._schedule.keeper.get(current, self._loop) is not self._loop

        def opaque(current: Expr) -> bool:
            return (
                current in self._values
                or current.op in ("shift", "branch")
                or kept_earlier(current)
            )

        for current in walk(roots, opaque):
            if current not in self._values:
                recalled = kept_earlier(current)
                self._values[current] = self._recall(current) if recalled else self._emit(current)

    def _recall(self, kept: Expr, offset: tuple[int, int] = (0, 0)) -> str:
        value = self._code.load(self._kept_address(kept, offset))
        return self._code.as_mask(value) if kept.is_boolean else value

    def _emit(self, current: Expr) -> str:
        code, args = self._code, current.args
        match current.op:
            case "constant":
                return code.constant(current.data)
            case "line":
                return self._line(*current.data)
            case "shift":
                return self._recall(args[0], current.data)
            case "branch":
                self._branches[current] = self._branch(args[0], args[1:])
                return ""
            case "pick":
                return self._branches[args[0]][current.data]
            case "where":
                return code.operation("where", self._mask(args[0]), *map(self._real, args[1:]))
            case "symbol" | "gradient":
                raise ValueError(f"the kernel is given no value for {current}")
        return code.operation(
            current.op, *map(self._mask if current.op in LOGIC else self._real, args)
        )

    def _branch(self, condition: Expr, results: Sequence[Expr]) -> list[str]:
        code = self._code
        self._compute([condition])
        taken = code.any_lane(self._mask(condition))
        outside, skipped = self._values, code.block
        with code.only_if(taken, rare=True):
            self._values = dict(outside)
            self._compute(results)
            values, finished = [self._real(result) for result in results], code.block
        self._values = outside
        return [
            code.value(f"phi {code.real} [{value}, %{finished}], [zeroinitializer, %{skipped}]")
            for value in values
        ]

    def _real(self, current: Expr) -> str:
        value = self._values[current]
        return self._code.as_real(value) if current.is_boolean else value

    def _mask(self, current: Expr) -> str:
        value = self._values[current]
        return value if current.is_boolean else self._code.as_mask(value)
