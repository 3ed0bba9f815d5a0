"""Maps of a flood: what each cell has seen of the water since the start, updated at every step."""

import math

import numpy as np

from parhyp.discretization.space import Space
from parhyp.discretization.stencil import Stencil
from parhyp.equations.water import bottom, speed
from parhyp.formulas import Formula, maximum, minimum, where
from parhyp.grid.mesh import Array
from parhyp.kernels import GridInput, Kernel, ScalarInput
from parhyp.output.frame import MAPS
from parhyp.output.reader import StoredFrame
from parhyp.parallel import together

FLOOD = 10  # films; the speed of thinner water is mostly the error of a scheme

_MAPS = GridInput("maps", len(MAPS))
_NUMBERS = ScalarInput("numbers of the maps", 4)
# What each map holds until the water comes. An infinity is shown as NaN.
_BLANKS = dict(zip(MAPS, (0.0, 0.0, -math.inf, math.inf, math.inf), strict=True))


class Maps:
    """`array` is `[j, i, map]`. Creating one is collective."""

    def __init__(
        self, space: Space, film: float, threshold: float, earlier: StoredFrame | None
    ) -> None:
        grid, cells = space.grid, space.grid.layout[0]
        self.array = grid.zeros(len(MAPS))
        self.array[...] = list(_BLANKS.values())
        self._numbers = np.array([0.0, earlier is None, film, threshold])
        self._cells = tuple(slice(len(own)) for own in reversed(grid.in_use(cells)))
        if earlier:
            with together(grid.comm):
                for name, blank in _BLANKS.items():
                    values = earlier.read_window(name, cells, grid.window(cells))
                    self._plane(self.array, name)[...] = np.where(np.isnan(values), blank, values)
        kernel = Kernel(_updated(space.stencil), contract=False)
        arrays = {_MAPS: self.array, _NUMBERS: self._numbers}
        self._call = space.bind(kernel, space.state, self.array, arrays)

    def update(self, time: float) -> None:
        self._numbers[0] = time
        self._call()
        self._numbers[1] = False

    def read(self, array: Array, name: str, part: tuple[slice, ...]) -> Array:
        """Some of this rank's cells, from `array` or from a copy of it."""
        values = self._plane(array, name)[part]
        return np.where(np.isinf(values), np.nan, values)

    def close(self) -> None:
        """Keep the maps, but let go of the grid's arrays."""
        vars(self).pop("_call", None)

    def _plane(self, array: Array, name: str) -> Array:
        return array[0 if len(self._cells) == 1 else ..., *self._cells, MAPS.index(name)]


def _updated(stencil: Stencil) -> list[Formula]:
    """The maps after one more look at the state. A second look at the same changes nothing."""
    deepest, fastest, highest, arrival, first = _MAPS.read()
    time, is_start, film, threshold = _NUMBERS.read()
    cell = stencil.point()
    depth = cell.conserved[0]
    level, is_wet = depth + bottom(cell), depth > film
    first = where((is_start > 0) & is_wet, level, first)
    # Land that an earthquake lifts has a new level, but no water.
    change = where(first < math.inf, abs(level - first), depth)
    return [
        maximum(deepest, depth),
        where(depth > FLOOD * film, maximum(fastest, speed(cell)), fastest),
        where(is_wet, maximum(highest, level), highest),
        where(change > threshold, minimum(arrival, time), arrival),
        first,
    ]
