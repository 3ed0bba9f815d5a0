"""From the loop form to LLVM's assembly language, statement by statement."""

from parhyp.formulas.expression import Expr
from parhyp.formulas.operations import LOGIC
from parhyp.kernels.assembly import Assembly
from parhyp.kernels.cube_root import inverse_cube_root
from parhyp.kernels.inputs import LineInput
from parhyp.kernels.loops import Branch, Fetch, LoopNest, RingBuffer, Slot, Statement, Store, Sweep
from parhyp.kernels.traffic import Cursor, Rows
from parhyp.kernels.updates import Writer

_ROW_BIAS = 2**30  # makes the number of a ghost row positive before it is wrapped


def lower(nest: LoopNest, *, contract: bool) -> str:
    """The function `kernel(integers, scratch, maxima)`.

    `integers` holds nx and ny, an address and a stride for each of the nest's arrays, and the
    table of updates. `maxima` has one vector per running maximum.
    """
    code = Assembly(nest.lanes, contract)
    _Lowering(nest, code).write()
    return code.module("%integers", "%scratch", "%maxima")


class _Lowering:
    def __init__(self, nest: LoopNest, code: Assembly) -> None:
        self._nest, self._code = nest, code
        self._nx, self._ny = (code.load("%integers", k, "i64") for k in range(2))
        self._arrays = {
            array: Rows.listed(code, "%integers", 2 * k, array.channels)
            for k, array in enumerate(nest.arrays, start=1)
        }
        self._writer = Writer(code, nest, self._arrays[nest.arrays[0]], self._nx)
        self._values: dict[Expr, str] = {}
        self._branches: dict[Expr, list[str]] = {}

    def write(self) -> None:
        code, nest = self._code, self._nest
        self._run(nest.uniform)
        first_row = min(sweep.margin.low[1] - sweep.lead for sweep in nest.sweeps)
        with code.loop(0, self._nx, nest.strip) as self._strip_start:
            width = code.integer("sub", self._nx, self._strip_start)
            width = code.integer("smin", width, nest.strip)
            with code.loop(first_row, self._ny) as output_row:
                for sweep in nest.sweeps:
                    low, high = sweep.margin
                    row = code.integer("add", output_row, sweep.lead)
                    started = code.less(low[1] - 1, row)
                    unfinished = code.less(row, code.integer("add", self._ny, high[1]))
                    with code.only_if(code.both(started, unfinished)):
                        self._sweep(sweep, row, code.integer("add", width, high[0]))

    def _sweep(self, sweep: Sweep, row: str, stop: str) -> None:
        code, self._row = self._code, row
        self._ring_rows = {key: self._ring_row(*key) for key in sweep.ring_rows}
        if sweep.outputs:
            self._writer.release(row, self._strip_start)
        spare = code.advance("%scratch", self._nest.spare)
        with code.loop(sweep.margin.low[0], stop, code.lanes) as self._column:
            column = code.integer("add", self._strip_start, self._column)
            cursor = Cursor(code, row, column, code.integer("sub", stop, self._column), spare)
            for grid in sweep.unpacked:
                channels = cursor.unpack(self._arrays[grid])
                self._values.update(zip(grid.read(), channels, strict=True))
            for grid, rows in sweep.prefetched:
                cursor.prefetch(self._arrays[grid], rows=rows)
            self._run(sweep.body)
            for k, candidate in enumerate(sweep.maxima):
                cursor.maximise(self._real(candidate), "%maxima", k * code.lanes)
            if sweep.outputs:
                vectors = code.interleave([self._real(value) for value in sweep.outputs])
                self._writer.write(cursor, self._strip_start, vectors)

    def _run(self, statements: list[Statement]) -> None:
        code, values = self._code, self._values
        for statement in statements:
            match statement:
                case Expr():
                    values[statement] = self._compute(statement)
                case Fetch(value, slot):
                    loaded = code.load(self._address(slot))
                    values[value] = code.as_mask(loaded) if value.is_boolean else loaded
                case Store(value, slot):
                    code.store(self._real(value), self._address(slot))
                case Branch(node, body):
                    self._branches[node] = self._branch(node, body)

    def _compute(self, node: Expr) -> str:
        code, args = self._code, node.args
        match node.op:
            case "constant":
                return code.constant(node.data)
            case "scalar":
                scalars, channel = node.data
                return code.broadcast(code.load(self._arrays[scalars].address, channel, "double"))
            case "line":
                return self._line(*node.data)
            case "pick":
                return self._branches[args[0]][node.data]
            case "where":
                return code.operation("where", self._mask(args[0]), *map(self._real, args[1:]))
            case "pow" if args[1].value == -1 / 3:
                return inverse_cube_root(code, self._real(args[0]))
            case "symbol" | "gradient":
                raise ValueError(f"the kernel is given no value for {node}")
        return code.operation(node.op, *map(self._mask if node.op in LOGIC else self._real, args))

    def _line(self, line: LineInput, channel: int, position: int) -> str:
        code, (base, stride, _) = self._code, self._arrays[line]
        start = code.advance(code.advance(base, stride, channel), position)
        if line.axis == 1:
            return code.broadcast(code.load(start, self._row, "double"))
        return code.load(start, code.integer("add", self._strip_start, self._column))

    def _branch(self, node: Expr, body: list[Statement]) -> list[str]:
        code, (condition, *results) = self._code, node.args
        taken, skipped = code.any_lane(self._mask(condition)), code.block
        with code.only_if(taken, rare=True):
            self._run(body)
            values, finished = [self._real(result) for result in results], code.block
        return [code.or_zero(value, finished, skipped) for value in values]

    def _ring_row(self, ring: RingBuffer, ahead: int) -> str:
        code = self._code
        turn = code.integer("urem", code.integer("add", self._row, ahead + _ROW_BIAS), ring.rows)
        return code.advance(code.advance("%scratch", ring.start), turn, ring.stride)

    def _address(self, slot: Slot) -> str:
        here = self._code.advance(self._ring_rows[slot.ring, slot.row], self._column)
        return self._code.advance(here, slot.column)

    def _real(self, node: Expr) -> str:
        return self._code.as_real(self._values[node]) if node.is_boolean else self._values[node]

    def _mask(self, node: Expr) -> str:
        return self._values[node] if node.is_boolean else self._code.as_mask(self._values[node])
