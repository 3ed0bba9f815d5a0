"""Moving cells between the grid's interleaved arrays and vectors of one channel each."""

from typing import NamedTuple

from parhyp.kernels.assembly import Assembly

_LINE_DOUBLES = 8  # of a cache line


class Rows(NamedTuple):
    """A two-dimensional array, as the machine code knows it."""

    address: str
    stride: str
    channels: int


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
        code, cells, partial = self.code, self.address(array), self._partial()
        target = code.choose_address(partial, self.spare, cells)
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
        ahead = self._replace(row=row, column=column).address(array)
        for offset in range(0, array.channels * code.lanes, _LINE_DOUBLES):
            code.prefetch(code.advance(ahead, offset), soon=not rows)

    def address(self, array: Rows) -> str:
        code = self.code
        row = code.advance(array.address, code.integer("mul", self.row, array.stride))
        return code.advance(row, code.integer("mul", self.column, array.channels))

    def _load(self, array: Rows) -> list[str]:
        code, cells, partial = self.code, self.address(array), self._partial()
        with code.only_if(partial, rare=True):
            code.copy(self.spare, cells, code.integer("mul", self.remaining, array.channels))
        source = code.choose_address(partial, self.spare, cells)
        return [code.load(source, k * code.lanes) for k in range(array.channels)]

    def _partial(self) -> str:
        return self.code.less(self.remaining, self.code.lanes)
