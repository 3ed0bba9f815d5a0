"""Diffusion of high order on a mapped grid, as a flux N·F through the faces of the box."""

from functools import cached_property
from itertools import chain

from parhyp.discretization.diffusion.central import Central
from parhyp.discretization.diffusion.sides import Face
from parhyp.discretization.stencil import BySite
from parhyp.discretization.tensor import Offsets, moved
from parhyp.equations import Point
from parhyp.equations.law import pairs
from parhyp.formulas import Formula, Vector, derivative, rarely, substitute, symbol, weighted_sum
from parhyp.grid.layout import Site


class MappedCentral(Central):
    """The data are J U, J times the medium, J and the normals. Derivatives are per cell."""

    _is_linear = False

    @cached_property
    def _data(self) -> BySite:
        stencil = self.stencil
        plain = {name: Vector([*u, *stencil.medium[name]]) for name, u in stencil.state.items()}
        parts = [stencil.weighted(plain), *map(stencil.normals, stencil.axes)]
        return {name: Vector(chain(*(part[name] for part in parts))) for name in plain}

    def _per_length(self, difference: Vector, axis: int) -> Vector:
        return difference

    def _at_point(
        self,
        site: Site,
        offsets: Offsets,
        axis: int,
        data: Vector,
        rises: list[Vector],
        changes: list[Vector],
    ) -> tuple[Vector, Vector]:
        stencil, names = self.stencil, ("datum", *(f"rise along {k}" for k in self.stencil.axes))
        own, *slopes = (
            Vector(x if x.value == 0 else symbol(f"{name} {k}") for k, x in enumerate(data))
            for name in names
        )
        face, size, normals = self._face(own, slopes)
        flux = weighted_sum(normals[axis], map(face.flux, stencil.axes))
        varying = pairs((own, rises[axis]), *zip(slopes, changes, strict=True))
        change = derivative(flux, {k: x for k, x in varying.items() if k.value is None})
        known = pairs((own, data), *zip(slopes, rises, strict=True))
        flux, change = (substitute(x, known) for x in (flux, change))
        if not stencil.model.periodic[axis]:
            [size], normal = substitute([size], known), substitute(normals[axis], known)
            point = Point(
                stencil.law,
                *(substitute(x, known) for x in (face.point.conserved, face.point.medium)),
            )
            face = Face(point, [substitute(x, known) for x in face.slopes])
            turned = stencil.at_point(axis, normal, size)
            closed, lift = map(
                turned.basis.back.conserved,
                self._closed(turned, moved(site, offsets), axis, face.turned(turned.basis)),
            )
            on_side = Vector(
                [*(turned.geometry.in_cells(size, axis) * closed), *(change - size * lift)]
            )
            both = rarely(~stencil.is_inner(axis), on_side, Vector([*flux, *change]))
            flux, change = both[: len(flux)], both[len(flux) :]
        geometry = stencil.geometry.at(site)
        return flux * geometry.per_area(axis), -change * (1 / geometry.size)

    def _face(self, data: Vector, rises: list[Vector]) -> tuple[Face, Formula, list[Vector]]:
        """From symbols for the data and their rises: the face, the Jacobian and the normals."""
        law, axes = self.stencil.law, self.stencil.axes
        weighted, rest = data[: -(len(axes) ** 2)], data[-(len(axes) ** 2) :]
        values, normals = (
            self.stencil.geometry.unweighted(weighted),
            [rest[k * len(axes) :][: len(axes)] for k in axes],
        )
        point, per_size = Point(law, values[: law.size], values[law.size :]), 1 / weighted[-1]
        steps = [
            derivative(point.potentials, pairs((weighted, x[: len(weighted)]))) * per_size
            for x in rises
        ]
        slopes = [weighted_sum(along, steps) for along in zip(*normals, strict=True)]
        return Face(point, slopes), weighted[-1], normals
