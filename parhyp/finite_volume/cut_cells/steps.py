"""The steps of the band around the obstacles, which every rank takes whole."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial, reduce
from operator import or_

import numpy as np
from scipy import sparse

from parhyp.discretization.band import DIFFUSION, TRANSPORT, band_cells, gain_field
from parhyp.discretization.space import Space
from parhyp.equations import Point
from parhyp.finite_volume.cut_cells.diffusion import Gradients
from parhyp.finite_volume.cut_cells.groups import Group, inner_groups, outer_groups
from parhyp.finite_volume.cut_cells.planes import Planes
from parhyp.finite_volume.cut_cells.redistribution import Redistribution
from parhyp.finite_volume.cut_cells.rows import Rows
from parhyp.finite_volume.cut_cells.transport import Fluxes, inner_fluxes, outer_fluxes
from parhyp.finite_volume.tracers import Tracers
from parhyp.formulas import Vector, where
from parhyp.grid.cuts import found_in
from parhyp.grid.mesh import Array
from parhyp.grid.patch import Faces, Gatherer, Patch
from parhyp.problem import Model

_HALO = 2  # cells beyond the band, which are stepped along with it and then dropped
# The least share of a whole cell that a step acts on, and the most wall that it bears, in faces
_FOR_WAVES, _FOR_DIFFUSION = (0.7, 2.2), (1.0, 2.2)
_RETRIES = 3
_ROUNDING = 1e-13


class BandSteps:
    """Gives the band's gains, and what its faces pass to the cells outside it.

    Without corner transport, it takes so many `substeps` to a step that the Courant numbers of the
    two axes add up to less than 1.
    """

    def __init__(self, space: Space, substeps: int) -> None:
        self._space, self._substeps, model = space, substeps, space.model
        self._patch = patch = Patch(space.grid.mesh, band_cells(space.grid, _HALO))
        self._is_inner = found_in(band_cells(space.grid), patch.numbers) >= 0
        self._gatherer, self._planes = Gatherer(patch, space.grid), Planes(patch, space)
        self._merging, self._is_current = Redistribution(patch, *_FOR_WAVES), False
        self._groups = [*inner_groups(patch, model), *outer_groups(patch, model, space.sampler)]
        self._transport = self._summed(
            partial(inner_fluxes, planes=self._planes),
            partial(
                outer_fluxes,
                planes=self._planes,
                sampler=space.sampler,
                firmness=self._merging.firmness,
            ),
        )
        self._fields = [gain_field(name, model.law.size) for name in (*TRANSPORT, DIFFUSION)]
        rows, self._new = Rows(patch.size), np.zeros_like(self._planes.state)
        new = Point(model.law, rows.read(self._new), rows.read(self._planes.medium))
        self._bounded, self._range = _bounded(model), np.zeros(2 * len(_bounded(model)))
        values = Vector(new.primitive[k] for k in self._bounded)
        strays = Vector([*values, *-values]) > rows.scalars(self._range)
        self._check, self._is_bad = rows.compiled(
            [where(reduce(or_, strays, ~new.admissible), 1, 0)]
        )

    def supplying(self, inputs: Sequence[object], state: Array) -> Callable[[], None] | None:
        *moves, diffuses = (field in inputs for field in self._fields)
        actions = [self._advance] * any(moves) + [self._diffuse] * diffuses

        def run() -> None:
            for action in actions:
                action(state)

        return run if actions else None

    def outdate(self) -> None:
        self._is_current = False

    def _advance(self, state: Array) -> None:
        if self._is_current:
            return
        space, planes, dt = self._space, self._planes, self._space.dt / self._substeps
        self._load(state)
        start, passed = planes.state.copy(), np.zeros((2, *planes.state.shape))
        planes.delay[0], self._is_current = dt / 2, True
        for k in range(self._substeps):
            passed += self._substep(space.time + (k + 0.5) * dt, dt) / self._substeps
            planes.state[...] = self._new
        passed[:, self._is_inner] = ((planes.state - start) / (2 * space.dt))[self._is_inner]
        for field, rates in zip(self._fields, passed, strict=False):
            self._gatherer.scatter(rates, space.array(field))

    def _substep(self, time: float, dt: float) -> Array:
        """Around a cell that ends inadmissible or out of bounds, it is redone at first order."""
        planes, merging = self._planes, self._merging
        planes.sloped[:] = 1
        for _ in range(_RETRIES):
            planes.update()
            if self._bounded:
                values = planes.values[:, self._bounded]
                self._range[:] = (
                    np.hstack([values, -values]).max(axis=0) + _ROUNDING * abs(values).max()
                )
            rate, *passed = self._transport(time, planes.values)
            self._new[...] = merging.means @ (planes.state + dt * (rate + planes.within))
            for moments, slopes in zip(merging.moments, planes.slopes, strict=True):
                self._new += moments @ slopes
            self._check()
            if not self._is_bad.any():
                break
            near = self._is_bad[:, 0]
            for _ in range(2):
                near = np.maximum(near, near[self._patch.around].max(axis=1))
            planes.sloped[near > 0] = 0
        return np.array(passed)

    def _diffuse(self, state: Array) -> None:
        gradients, fluxes, means = self._diffusion
        self._load(state)
        gradients.update()
        rate, *passed = fluxes(self._space.time, gradients.values)
        rates = np.where(self._is_inner[:, None], means @ (rate + gradients.within), sum(passed))
        self._gatherer.scatter(rates, self._space.array(self._fields[-1]))

    @cached_property
    def _diffusion(self) -> tuple[Gradients, Callable[[float, Array], Array], sparse.csr_array]:
        planes, sampler = self._planes, self._space.sampler
        gradients = Gradients(self._patch, self._space.model, planes.state, planes.medium)
        merging = Redistribution(self._patch, *_FOR_DIFFUSION)
        outer = partial(gradients.outer_fluxes, sampler=sampler, firmness=merging.firmness)
        fluxes = self._summed(gradients.inner_fluxes, outer)
        return gradients, fluxes, merging.means

    def _load(self, state: Array) -> None:
        self._gatherer.gather(state, self._planes.state)
        if self._planes.medium.size:
            self._gatherer.gather(self._space.medium, self._planes.medium)

    def _summed(
        self, inner: Callable[[Group], Fluxes], outer: Callable[[Group], Fluxes]
    ) -> Callable[[float, Array], Array]:
        """A function of the time and the primitives that gives three rates for each cell.

        They are that by all its faces, and by axis that by those which it shares with the band.
        """
        patch, fluxes = self._patch, [(outer if x.edge else inner)(x) for x in self._groups]

        def totals(group: Group, own: Faces, others: Faces | None) -> sparse.csr_array:
            shared = self._is_inner[others.cells] if others else 0
            passing = (own._replace(areas=own.areas * shared * (group.axis == k)) for k in range(2))
            return sparse.vstack([*map(patch.total, (own, *passing))])

        blocks, arrays = [], []
        for group, each in zip(self._groups, fluxes, strict=True):
            blocks.append(-totals(group, group.faces, group.others))
            arrays.append(each.outward)
            if group.others and each.inward is not None:
                blocks.append(totals(group, group.others, group.faces))
                arrays.append(each.inward)
        matrix = sparse.hstack(blocks, format="csr")
        matrix.eliminate_zeros()

        def rates(time: float, primitives: Array) -> Array:
            for each in fluxes:
                if each.data:
                    self._space.deferring_faults(each.data.refresh, time, primitives)
                each.run()
            return (matrix @ np.concatenate(arrays)).reshape(3, patch.size, -1)

        return rates


def _bounded(model: Model) -> list[int]:
    """The primitives that the waves keep within the range of the old ones."""
    is_scalar = model.law.size == 1 and not (model.law.wave_medium or model.power)
    return [0] if is_scalar else Tracers(model.law).indices
