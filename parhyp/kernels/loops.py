"""The loop nest of a kernel: strips of columns, then rows, then each scheduled loop in turn.

Every cell goes through the same vector instructions, wherever it lies in a row. That is why the
results do not depend on how the grid is divided among ranks.
"""

from collections.abc import Sequence

from parhyp.formulas.expression import Expr, walk
from parhyp.formulas.operations import LOGIC
from parhyp.kernels.assembly import Assembly
from parhyp.kernels.inputs import GridInput, Input, LineInput
from parhyp.kernels.schedule import Loop, Schedule
from parhyp.kernels.traffic import Cursor, Rows

_CACHE_DOUBLES = 64 * 1024  # the kept rows should stay inside the second-level cache
_ROW_BIAS = 1024  # makes the number of a ghost row positive before it is wrapped


class LoopNest:
    """Writes the function `kernel(integers, scalars, rows, maxima)`.

    `integers` holds nx and ny, an address and a stride for each of `arrays`, the number of updates,
    and five entries for each update: its weight's address, then its target and its base. `rows` is
    scratch space of `scratch_size` doubles. `maxima` has one vector per running maximum.

    With updates, the output array is only `held_columns` wide. See `_update`.
    """

    def __init__(
        self,
        schedule: Schedule,
        code: Assembly,
        output: GridInput,
    ) -> None:
        self.arrays: list[Input] = [output, *schedule.grids, *schedule.lines, *schedule.scalars]
        self._schedule, self._code, self._output = schedule, code, output
        self._plan_scratch()
        self._nx, self._ny = (code.load("%integers", k, "i64") for k in range(2))
        self._arrays = {
            array: self._rows("%integers", 2 * k, array.channels)
            for k, array in enumerate(self.arrays, start=1)
        }
        self._updates = code.load("%integers", 2 * len(self.arrays) + 2, "i64")
        self.held_columns = -(-schedule.reach // code.lanes) * code.lanes
        self._values: dict[Expr, str] = {}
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
        self._spare = size + slack
        widest = max(array.channels for array in (self._output, *schedule.grids))
        self.scratch_size = self._spare + widest * lanes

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
                    with code.only_if(code.both(started, unfinished)):
                        self._sweep(code.integer("add", width, high[0]))

    def _sweep(self, stop: str) -> None:
        code, loop, schedule = self._code, self._loop, self._schedule
        last = loop is schedule.loops[-1]
        used = loop.reads + ([] if last else [(kept, 0) for kept in loop.roots])
        rings = {(self._ring(kept), up): None for kept, up in used if kept in schedule.keeper}
        self._ring_rows = {(ring, up): self._ring_row(ring, up) for ring, up in rings}
        if last and self._output.channels:
            self._release_held_columns()
        outside, spare = self._values, code.advance("%rows", self._spare)
        with code.loop(loop.margin.low[0], stop, code.lanes) as self._column:
            self._values = dict(outside)
            column = code.integer("add", self._strip_start, self._column)
            cursor = Cursor(code, self._row, column, code.integer("sub", stop, self._column), spare)
            for grid in schedule.direct if last else [loop.source] if loop.source else []:
                channels = cursor.unpack(self._arrays[grid])
                self._values.update(zip(grid.read(), channels, strict=True))
            if last:
                self._finish(cursor)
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

    def _finish(self, cursor: Cursor) -> None:
        code, channels = self._code, self._output.channels
        # Unpacking does no arithmetic that could hide the wait for memory, but this loop does.
        for loop in self._schedule.loops:
            if loop.source:
                cursor.prefetch(self._arrays[loop.source], rows=loop.lead + 1)
        self._compute(self._loop.roots)
        results = [self._real(root) for root in self._loop.roots]
        self._track(results[channels:], cursor.remaining)
        if channels:
            vectors = code.interleave(results[:channels])
            with code.only_if(code.less(self._updates, 1)):
                cursor.store(vectors, self._arrays[self._output])
            with code.loop(0, self._updates) as number:
                self._update(cursor, number, vectors)

    def _update(self, cursor: Cursor, number: str, vectors: list[str]) -> None:
        """The first target may be an input. Its rows are unpacked before they are overwritten, but
        the next strip reads this one's last columns, so their new values are held back until then.
        """
        code, held = self._code, self._arrays[self._output]
        weight, target, base = self._update_entry(number)
        first_held = code.integer("add", self._strip_start, self._strip - self.held_columns)
        holds = code.both(
            code.both(code.less(number, 1), code.less(self._next_strip(), self._nx)),
            code.less(code.integer("sub", first_held, 1), cursor.column),
        )
        aside = code.advance(held.address, code.integer("mul", first_held, -held.channels))
        stride = code.value(f"select i1 {holds}, i64 {held.stride}, i64 {target.stride}")
        target = Rows(code.choose_address(holds, aside, target.address), stride, target.channels)
        cursor.update(target, base, code.broadcast(code.load(weight, 0, "double")), vectors)

    def _release_held_columns(self) -> None:
        code, held = self._code, self._arrays[self._output]
        with code.only_if(code.both(code.less(0, self._updates), code.less(0, self._strip_start))):
            first = code.integer("sub", self._strip_start, self.held_columns)
            cursor = Cursor(code, self._row, first, "", "")
            source = cursor._replace(column="0").address(held)
            target = cursor.address(self._update_entry("0")[1])
            code.copy(target, source, str(self.held_columns * held.channels))

    def _next_strip(self) -> str:
        return self._code.integer("add", self._strip_start, self._strip)

    def _update_entry(self, number: str) -> tuple[str, Rows, Rows]:
        code, channels = self._code, self._output.channels
        first = code.advance("%integers", 2 * len(self.arrays) + 3)
        entry = code.advance(first, code.integer("mul", number, 5))
        target, base = (self._rows(entry, k, channels) for k in (1, 3))
        return code.load(entry, 0, "ptr"), target, base

    def _rows(self, integers: str, index: int, channels: int) -> Rows:
        load = self._code.load
        return Rows(load(integers, index, "ptr"), load(integers, index + 1, "i64"), channels)

    def _track(self, candidates: list[str], remaining: str) -> None:
        code = self._code
        for k, candidate in enumerate(candidates):
            so_far = code.load("%maxima", k * code.lanes)
            larger = code.operation("max", candidate, so_far)
            inside = code.first_lanes(remaining)
            code.store(code.operation("where", inside, larger, so_far), "%maxima", k * code.lanes)

    def _line(self, line: LineInput, channel: int, position: int) -> str:
        code = self._code
        base, stride, _ = self._arrays[line]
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
            case "scalar":
                scalars, channel = current.data
                return code.broadcast(code.load(self._arrays[scalars].address, channel, "double"))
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
