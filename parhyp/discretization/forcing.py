"""The problem's sources, which are users' Python functions and so run in NumPy."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parhyp.discretization.sources import Samples
from parhyp.discretization.space import Space, kernel_for
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Law, Point
from parhyp.errors import InputError, choose_keys
from parhyp.grid.impulse import impulse
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import call_user, stack_named
from parhyp.kernels import Kernel
from parhyp.point_source import PointSource

_BLOCK_POINTS = 2**15  # per call of the user's function, so that its arrays stay in cache


def sampling_kernel(stencil: Stencil, samples: Samples) -> Kernel:
    """Writes the primitives and the medium at every quadrature point."""
    points = [sample.point for group in samples.values() for sample in group]
    by_variable = zip(*([*point.primitive, *point.medium] for point in points), strict=True)
    return kernel_for(stencil, [value for values in by_variable for value in values])


class Forcing:
    """Holds the problem's sources in `array`, averaged over each unknown of `space.ghosted`."""

    def __init__(self, space: Space, samples: Samples, kernel: Kernel | None) -> None:
        self.array = space.grid.zeros()
        self._functions = _SourceFunctions(space, samples, kernel) if kernel else None
        self._impulses = [_Impulse(space, source) for source in space.model.point_sources]

    def update(self, time: float) -> None:
        if self._functions:
            self._functions.write(time, self.array)
        else:
            for source in self._impulses:
                self.array[source.window] = 0
        for source in self._impulses:
            self.array[source.window] += source.rates(time)


class _SourceFunctions:
    def __init__(self, space: Space, samples: Samples, kernel: Kernel) -> None:
        grid, law = space.grid, space.model.law
        self._space, self._samples, self._is_first = space, samples, True
        points = [(site, sample) for site, group in samples.items() for sample in group]
        self._positions = []  # [index along the axis, point]
        for axis in space.stencil.axes:
            within = np.array([site.places[axis].centre + s.offsets[axis] for site, s in points])
            x = grid.mesh.coordinate(axis, np.array(grid.owned[axis], dtype=float)[:, None], within)
            self._positions.append(x.clip(*grid.mesh.domain[axis]))

        ny, nx = grid.shape
        height = min(max(_BLOCK_POINTS // (nx * len(points)), 4), ny)
        buffer = np.empty((height, nx, law.size + len(law.medium), len(points)))
        self._blocks = []
        for start in range(0, ny, height):
            rows, values = slice(start, min(start + height, ny)), buffer[: ny - start]
            call = space.bind(kernel, values.reshape(len(values), nx, -1), rows=rows)
            self._blocks.append((rows, call, np.moveaxis(values, 2, 0)))

    def write(self, time: float, out: Array) -> None:
        space, law = self._space, self._space.model.law
        for rows, call, values in self._blocks:
            call(*space.scalars(time))
            w, medium = values[: law.size], values[law.size :]
            x, *y = self._positions
            position = [
                np.broadcast_to(p, w.shape[1:]) for p in (x, *(along[rows, None] for along in y))
            ]
            results = (
                call_user(source, _named(law, w), *position, time)
                for source in space.model.source_functions
            )
            # Later states are trials: a NaN there fails the step, and a shorter one may succeed.
            finite = self._is_first and bool(np.isfinite(w).all())
            total = sum(
                conserved_rates(law, given, w, medium, position, finite=finite) for given in results
            )
            rates = iter(np.moveaxis(np.asarray(total), (0, 3), (3, 0)))
            for site, group in self._samples.items():
                out[rows, :, space.grid.channels_of(site)] = sum(
                    s.weight * next(rates) for s in group
                )
        self._is_first = False


class _Impulse:
    """A point source on this rank's unknowns, within the `window` where it is not zero."""

    def __init__(self, space: Space, source: PointSource) -> None:
        grid, self._law, self._source = space.grid, space.model.law, source
        signed = not self._law.positive_names  # a dip could drain a density
        shape = np.ones((*grid.shape, len(grid.layout)))
        for k, site in enumerate(grid.layout):
            for axis, position in enumerate(source.position):
                profile = impulse(grid.mesh, axis, position, site.places[axis], signed=signed)
                shape[..., k] *= np.expand_dims(profile[grid.owned[axis]], axis)
        self.window = np.nonzero(shape.any(axis=2))
        self._shape = shape[self.window]
        self._position = [np.array([x]) for x in source.position]
        self._medium = space.sampler.medium(*self._position)

    def rates(self, time: float) -> Array:
        law, given = self._law, self._source.rates
        given = given(time) if callable(given) else given
        w = np.full((law.size, 1), math.nan)  # a primitive's rate may not depend on the state
        amounts = conserved_rates(law, given, w, self._medium, self._position)[:, 0]
        if not np.isfinite(amounts).all():
            raise InputError(
                f"a PointSource gives {given!r} at t = {time:.6g}; give finite rates of "
                f"{', '.join(law.conserved_names)}"
            )
        return (self._shape[..., None] * amounts).reshape(
            len(self._shape), self._shape.shape[1] * law.size
        )


def conserved_rates(
    law: Law,
    given: Any,
    w: Array,
    medium: Array,
    position: Sequence[Array],
    *,
    finite: bool = False,
) -> Array:
    """A user's dict of rates as an array. A primitive's rate holds the other primitives fixed."""
    if not isinstance(given, Mapping):
        raise InputError(f"source gives a {type(given).__name__}; give a dict of rates by variable")
    known = dict.fromkeys([*law.conserved_names, *law.primitive_names, *law.absent_names])
    left = choose_keys("variable in source:", given, known)

    def taken(names: tuple[str, ...]) -> Array:
        rates = {name: left.pop(name, 0) for name in names}
        return stack_named("source", rates, names, position, finite=finite)

    rates = taken(law.conserved_names)
    if not left.keys().isdisjoint(law.primitive_names):
        change = taken(law.primitive_names)
        formulas = Point(law, law.w, law.medium, primitive=True).conserved_change(law.change)
        rates += law.evaluate(formulas, medium, w=w, change=change)
    return rates


def _named(law: Law, w: Array) -> dict[str, Array]:
    return {name: value.copy() for name, value in zip(law.primitive_names, w, strict=True)}
