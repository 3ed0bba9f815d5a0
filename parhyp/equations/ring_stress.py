"""The viscous stress that a Newtonian fluid gains as its rings widen at the rate v / r."""

from collections.abc import Sequence
from itertools import chain, product
from typing import NamedTuple

from parhyp.equations.algebra import depends
from parhyp.equations.fluid_form import fluid_form
from parhyp.equations.law import Law
from parhyp.equations.point import Point
from parhyp.formulas import Formula, Vector, derivative, substitute, where


class RingStress(NamedTuple):
    """In the law's symbols, for τ = 2μ S + λ div(v)."""

    power: int  # the directions around the axis
    velocities: list[int]  # by axis, the index among the potentials
    shear: Formula  # μ
    swell: Formula  # λ
    work: list[Vector]  # by axis, the flux of a unit of pressure
    momentum: Vector  # 1 for the radial one

    def strain(self, point: Point, slopes: Sequence[Vector], radius: Formula) -> Formula:
        """v / r, which is the slope of v on the axis."""
        k = self.velocities[-1]
        return where(radius == 0, slopes[-1][k], point.potentials[k] / radius)

    def flux(self, point: Point, strain: Formula, axis: int) -> Vector:
        return -self.power * strain * point.at(self.swell * self.work[axis])

    def hoop_flux(self, point: Point, slopes: Sequence[Vector], strain: Formula) -> Vector:
        shear, swell = point.at(Vector([self.shear, self.swell]))
        plane = sum(along[k] for along, k in zip(slopes, self.velocities, strict=True))
        return -(swell * (plane + self.power * strain) + 2 * shear * strain) * self.momentum


def ring_stress(law: Law, power: int) -> RingStress | None:
    """None unless the velocities diffuse by such a stress, with its work if there is an energy."""
    forms = [form for axis in range(law.ndim) if (form := fluid_form(law, axis))]
    named, names = (
        dict(zip(law.primitive_names, law.w, strict=True)),
        law.equation.velocity_names.split(),
    )
    if not (diffusion := law.diffusion) or len(forms) < law.ndim:
        return None
    places = {potential: k for k, potential in enumerate(diffusion.potentials)}
    velocities = Vector(named[name] for name in names[:2] if name in named)
    others = Vector(x for x in diffusion.potentials if x not in set(velocities))
    if len(velocities) < 2 or not set(velocities) <= set(places) or depends(others, velocities):
        return None
    own = [places[velocity] for velocity in velocities]
    # By velocity: the flux of a unit of stress along it, and the row of that momentum
    changes = [derivative(law.conserved, {x: 1}) for x in velocities]
    works = [change / forms[0].density for change in changes]
    rows = [
        Vector(x.value != 0 for x in substitute(c, dict.fromkeys(velocities, 0))) for c in changes
    ]

    def column(axis: int, velocity: int, along: int) -> Vector:
        return derivative(diffusion.fluxes[axis], {diffusion.slopes[along][own[velocity]]: -1})

    shear = sum(rows[1] * column(0, 1, 0))
    swell = sum(rows[0] * column(0, 0, 0)) - 2 * shear
    for axis, k, along in product(range(law.ndim), range(2), range(law.ndim)):
        found = column(axis, k, along)
        parts = [swell * works[axis]] * (k == along) + [shear * works[k]] * (axis == along)
        parts += [shear * works[along]] * (axis == k)
        if depends(found, Vector(chain(*diffusion.slopes))) or not law.add_up([-found, *parts]):
            return None
    return RingStress(power, own[: law.ndim], shear, swell, works[: law.ndim], rows[law.ndim - 1])
