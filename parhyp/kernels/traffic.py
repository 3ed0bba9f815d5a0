"""Moving cells between the grid's interleaved arrays and vectors of one channel each."""

from typing import NamedTuple

from parhyp.kernels.assembly import Assembly

_LINE_DOUBLES = 8  # of a cache line


class Rows(NamedTuple):
    """A two-dimensional array, as the machine code knows it."""

    address: str
    stride: str
    channels: int

    @staticmethod
    def listed(code: Assembly, table: str, index: int, channels: int) -> "Rows":
        """The array whose address and stride stand at this place in a table."""
        return Rows(code.load(table, index, "ptr"), code.load(table, index + 1, "i64"), channels)

    def cell(self, code: Assembly, row: str, column: str | int) -> str:
        return code.advance(code.advance(self.address, row, self.stride), column, self.channels)


class Cursor(NamedTuple):
    """The cells that one pass of a loop works on: a vector's worth, or what is left of the row."""

    code: Assembly
    row: str
    column: str
    remaining: str
    spare: str  # where a partial vector passes through

    def unpack(self, array: Rows) -> list[str]:
        return self.code.deinterleave(self._load(array))

    def store(self, vectors: list[str], array: Rows) -> None:
        """The vectors are interleaved."""
        code, (cells, partial) = self.code, self._cells(array)
        target = code.choose(partial, self.spare, cells)
        for k, vector in enumerate(vectors):
            code.store(vector, target, k * code.lanes)
        with code.only_if(partial, rare=True):
            code.copy(cells, self.spare, code.integer("mul", self.remaining, array.channels))

    def update(self, target: Rows, base: Rows, weight: str, vectors: list[str]) -> None:
        """target = base + weight · vectors, which are interleaved."""
        operation = self.code.operation
        self.prefetch(base, columns=self.code.lanes)
        pairs = zip(self._load(base), vectors, strict=True)
        self.store([operation("add", a, operation("mul", weight, b)) for a, b in pairs], target)

    def prefetch(self, array: Rows, rows: int = 0, columns: int = 0) -> None:
        """The cells that far ahead. A later row is not needed soon, and stays in an outer cache."""
        code = self.code
        row, column = code.integer("add", self.row, rows), code.integer("add", self.column, columns)
        ahead = array.cell(code, row, column)
        for offset in range(0, array.channels * code.lanes, _LINE_DOUBLES):
            code.prefetch(code.advance(ahead, offset), soon=not rows)

    def maximise(self, candidate: str, maxima: str, offset: int) -> None:
        """Raise a vector of running maxima, in the lanes that lie inside the row."""
        code, so_far = self.code, self.code.load(maxima, offset)
        larger, inside = code.operation("max", candidate, so_far), code.first_lanes(self.remaining)
        code.store(code.operation("where", inside, larger, so_far), maxima, offset)

    def _load(self, array: Rows) -> list[str]:
        code, (cells, partial) = self.code, self._cells(array)
        with code.only_if(partial, rare=True):
            code.copy(self.spare, cells, code.integer("mul", self.remaining, array.channels))
        source = code.choose(partial, self.spare, cells)
        return [code.load(source, k * code.lanes) for k in range(array.channels)]

    def _cells(self, array: Rows) -> tuple[str, str]:
        """Their address, and whether they are fewer than a vector."""
        code = self.code
        return array.cell(code, self.row, self.column), code.less(self.remaining, code.lanes)
