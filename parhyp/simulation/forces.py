"""The force of the fluid on obstacles and sides, from the cells beside them, at second order."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from parhyp.boundaries import Imposes
from parhyp.discretization.space import Space
from parhyp.equations import Point
from parhyp.errors import InputError, choose
from parhyp.finite_volume.cut_cells.diffusion import Gradients
from parhyp.finite_volume.cut_cells.groups import Group, outer_groups, patch_beside
from parhyp.finite_volume.cut_cells.planes import Planes
from parhyp.finite_volume.cut_cells.rows import Rows
from parhyp.finite_volume.cut_cells.transport import Fluxes, outer_fluxes
from parhyp.formulas import Vector
from parhyp.grid.mesh import Array
from parhyp.grid.patch import Gatherer
from parhyp.parallel import together
from parhyp.simulation.side_cells import side_cells


class Forces:
    """It is the stress that counts, and not the momentum that passes an open side."""

    def __init__(self, space: Space) -> None:
        self._space, model, law = space, space.model, space.model.law
        self.names = list(dict.fromkeys(edge.side for edge in (*model.walls, *model.edges)))
        self._surface: Callable[[str], Callable[[Array, Array, float], Array]] = cache(
            lambda name: _Surface(space, name) if law.ndim == 2 else partial(_on_end, space, name)
        )
        velocities = law.equation.velocity_names.split()[: law.ndim]
        if not set(velocities) <= set(law.primitive_names):
            raise InputError(
                f"{type(law.equation).__name__} has no velocity, so it exerts no force; name "
                "its components in velocity_names"
            )
        # A momentum is what a velocity changes in a state of rest.
        w, medium = law.sample
        w = w * [name not in velocities for name in law.primitive_names]
        units = np.array([np.equal(law.primitive_names, name) for name in velocities], float).T
        change = Point(law, law.w, law.medium, primitive=True).conserved_change(law.change)
        self._momenta = abs(law.evaluate(change, medium, w=w[:, None], change=units)).argmax(axis=0)

    def of(self, state: Array, medium: Array, time: float, names: Sequence[str]) -> Array:
        """Collective. `[name, axis]`."""
        names = [choose("obstacle or side", name, self.names) for name in names]
        forces = np.array([self._surface(name)(state, medium, time) for name in names])
        forces = forces.reshape(len(names), self._space.model.law.size)[:, self._momenta]
        if self._space.model.power and self._space.model.ndim == 2:
            forces[:, 1] = 0  # it cancels around the axis
        return forces


class _Surface:
    """An obstacle's wall, or a side of a 2D domain."""

    def __init__(self, space: Space, name: str) -> None:
        self._space, model, mesh = space, space.model, space.grid.mesh
        self._fluxes: list[tuple[Array, Fluxes]] = []
        edge = next(edge for edge in (*model.walls, *model.edges) if edge.side == name)
        if not (patch := patch_beside(mesh, edge)):
            return
        self._gatherer, self._planes = Gatherer(patch, space.grid), Planes(patch, space)
        planes, sampler, firm = self._planes, space.sampler, np.ones(patch.size)
        self._gradients = model.law.diffusion and Gradients(
            patch, model, planes.state, planes.medium
        )
        for group in (
            x for x in outer_groups(patch, model, sampler) if x.edge and x.edge.side == name
        ):
            # An obstacle gets just what the fluid loses to it.
            is_tight = group.edge in model.walls and group.edge.imposes is Imposes.IMAGE
            parts = [
                outer_fluxes(group, planes, sampler, firm) if is_tight else self._stress(group)
            ]
            parts += [self._gradients.outer_fluxes(group, sampler, firm)] if self._gradients else []
            self._fluxes += [(group.faces.areas, each) for each in parts]

    def __call__(self, state: Array, medium: Array, time: float) -> Array:
        total = np.zeros(self._space.model.law.size)
        if not self._fluxes:
            return total
        planes = self._planes
        self._gatherer.gather(state, planes.state)
        self._gatherer.gather(medium, planes.medium)
        planes.update()
        if self._gradients:
            self._gradients.update()
        with together(self._space.grid.comm):
            for areas, (run, outward, _, data) in self._fluxes:
                if data:
                    data.refresh(time, planes.values)
                run()
                total += (areas[:, None] * outward).sum(axis=0)
        return total

    def _stress(self, group: Group) -> Fluxes:
        rows = Rows(len(group.faces.cells))
        point, _ = self._planes.at(rows, group.faces)
        flux = group.basis(rows).along(group.axis, point.at_rest.flux)
        return Fluxes(*rows.compiled(group.outward * flux))


def _on_end(space: Space, name: str, state: Array, medium: Array, time: float) -> Array:
    """In 1D, with the stress continued from the last two cells."""
    law, mesh = space.model.law, space.grid.mesh
    edge = next(edge for edge in space.model.edges if edge.side == name)
    u, medium = (side_cells(space, edge, x, 2)[..., 0] for x in (state, medium))
    point, layers = Point(law, law.u, law.medium), np.arange(u.shape[1]) + 0.5
    [end], [x] = (
        mesh.image(mesh.coordinate(0, edge.high * mesh.cells[0] - edge.outward * k))
        for k in (np.zeros(1), layers)
    )
    stress = law.evaluate(point.at_rest.flux(0), medium, u=u)
    if len(x) > 1:
        stress = stress[:, :1] + np.diff(stress) * (end - x[0]) / (x[1] - x[0])
        if law.diffusion:
            slopes = np.diff(law.evaluate(point.potentials, medium, u=u)) / (x[1] - x[0])
            flux = point.diffusive_flux(0, [Vector(slopes[:, 0].tolist())])
            stress += law.evaluate(flux, medium[:, :1], u=u[:, :1])
    return (
        edge.outward
        * stress[:, 0]
        * (2 * np.pi * mesh.power * end**mesh.power if mesh.power else 1)
    )
