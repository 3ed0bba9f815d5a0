"""Source terms: the equation's own, which are compiled, and the problem's, which run in NumPy."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from parhyp.equations import Point
from parhyp.errors import InputError, choose
from parhyp.formulas import Vector, weighted_sum
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import call_user, stack_named
from parhyp.kernels import Kernel
from parhyp.schemes.space import Space, kernel_for
from parhyp.schemes.stencil import BySite, Stencil

_BLOCK_POINTS = 2**16  # per call of the user's function, so that its arrays stay in cache


class Sample(NamedTuple):
    """One quadrature point of an unknown."""

    offsets: tuple[float, ...]  # from the unknown's centre, in cell widths
    weight: float
    point: Point
    slopes: Sequence[Vector]  # of the medium, along each axis


Samples = Mapping[Site, Sequence[Sample]]


def source_rates(stencil: Stencil, samples: Samples) -> BySite:
    """Both kinds of source. The problem's is read from the array of a `Forcing`."""
    forcing = stencil.read("forcing")
    rates = {}
    for site, points in samples.items():
        rate = weighted_sum([s.weight for s in points], [s.point.source(s.slopes) for s in points])
        if stencil.model.problem.source is not None:
            rate = rate + forcing[site.name]
        rates[site.name] = (
            stencil.point(site.name).primitive_change(rate) if site.primitive else rate
        )
    return rates


def sampling_kernel(stencil: Stencil, samples: Samples) -> Kernel:
    """Writes the primitives and the medium at every quadrature point."""
    points = [sample.point for group in samples.values() for sample in group]
    by_variable = zip(*([*point.primitive, *point.medium] for point in points), strict=True)
    return kernel_for(stencil, [value for values in by_variable for value in values])


class Forcing:
    """The problem's `source` function, averaged over each unknown of `space.ghosted`."""

    def __init__(self, space: Space, samples: Samples, kernel: Kernel) -> None:
        grid, law = space.grid, space.model.law
        self._space, self._samples = space, samples
        self.array = grid.zeros()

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

    def update(self, time: float) -> None:
        grid = self._space.grid
        for rows, call, values in self._blocks:
            call(*self._space.scalars(time))
            rates = iter(np.moveaxis(self._rates(time, rows, values), (0, 3), (3, 0)))
            for site, group in self._samples.items():
                self.array[rows, :, grid.channels_of(site)] = sum(
                    s.weight * next(rates) for s in group
                )

    def _rates(self, time: float, rows: slice, values: Array) -> Array:
        """Conserved rates `[variable, j, i, point]`."""
        law, source, shape = (
            self._space.model.law,
            self._space.model.problem.source,
            values.shape[1:],
        )
        assert source is not None
        w, medium = values[: law.size], values[law.size :]
        x, *y = self._positions
        position = [np.broadcast_to(p, shape) for p in (x, *(along[rows, None] for along in y))]
        state = {name: value.copy() for name, value in zip(law.primitive_names, w, strict=True)}
        given = call_user(source, state, *position, time)
        if not isinstance(given, Mapping):
            raise InputError(
                f"source gives a {type(given).__name__}; give a dict of rates by variable"
            )

        known = dict.fromkeys([*law.conserved_names, *law.primitive_names, *law.absent_names])
        given = {choose("variable in source:", name, known): rate for name, rate in given.items()}
        rates = stack_named(
            "source", {k: given.pop(k, 0) for k in law.conserved_names}, law.conserved_names, shape
        )
        if given:  # rates of primitives, each with the other primitives held fixed
            change = stack_named(
                "source",
                {k: given.get(k, 0) for k in law.primitive_names},
                law.primitive_names,
                shape,
            )
            rates += law.evaluate(
                law.conserved_change, medium, w=w, change=change, medium_change=0 * medium
            )
        return rates
