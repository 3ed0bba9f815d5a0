"""The code that stores a kernel's outputs, or adds them to the stages of a Runge-Kutta step.

The first target of the updates may be an input. Its rows are unpacked before they are overwritten,
but the next strip reads this one's last columns, so the output array holds their new values until
then. It is only that wide.
"""

from parhyp.kernels.assembly import Assembly
from parhyp.kernels.loops import LoopNest
from parhyp.kernels.traffic import Cursor, Rows


class Writer:
    """After the arrays, `%integers` holds the number of updates, and five entries for each."""

    def __init__(self, code: Assembly, nest: LoopNest, output: Rows, nx: str) -> None:
        self._code, self._output, self._nx = code, output, nx
        self._strip, self._held = nest.strip, nest.held_columns
        self._table = 2 * len(nest.arrays) + 2
        self._count = code.load("%integers", self._table, "i64")

    def write(self, cursor: Cursor, strip_start: str, vectors: list[str]) -> None:
        """The vectors are interleaved."""
        code, output = self._code, self._output
        with code.only_if(code.less(self._count, 1)):
            cursor.store(vectors, output)
        with code.loop(0, self._count) as number:
            weight, target, base = self._entry(number)
            first_held = code.integer("add", strip_start, self._strip - self._held)
            may_be_input = code.less(number, 1)
            more_strips = code.less(code.integer("add", strip_start, self._strip), self._nx)
            holds = code.both(
                code.both(may_be_input, more_strips),
                code.less(code.integer("sub", first_held, 1), cursor.column),
            )
            aside = code.advance(output.address, first_held, -output.channels)
            stride = code.choose(holds, output.stride, target.stride, "i64")
            target = Rows(code.choose(holds, aside, target.address), stride, target.channels)
            cursor.update(target, base, code.broadcast(code.load(weight, 0, "double")), vectors)

    def release(self, row: str, strip_start: str) -> None:
        """Move this row's held columns of the strip before to the first target."""
        code, output = self._code, self._output
        with code.only_if(code.both(code.less(0, self._count), code.less(0, strip_start))):
            first = code.integer("sub", strip_start, self._held)
            source = output.cell(code, row, 0)
            target = self._entry(0)[1].cell(code, row, first)
            code.copy(target, source, self._held * output.channels)

    def _entry(self, number: str | int) -> tuple[str, Rows, Rows]:
        """An update's weight's address, its target and its base."""
        code = self._code
        entry = code.advance(code.advance("%integers", self._table + 1), number, 5)
        target, base = (Rows.listed(code, entry, k, self._output.channels) for k in (1, 3))
        return code.load(entry, 0, "ptr"), target, base
