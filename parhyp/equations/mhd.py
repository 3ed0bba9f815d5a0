"""Ideal magnetohydrodynamics."""

from parhyp.equations.equation import Equation, Parameter, Wave
from parhyp.equations.fluids import checked_gamma
from parhyp.equations.hlld import hlld
from parhyp.equations.point import Point
from parhyp.formulas import Formula, Vector, gradient, log, maximum, sqrt, where

_VELOCITY, _FIELD = ("u", "v", "w"), ("bx", "by", "bz")


class MHD(Equation):
    """A perfectly conducting ideal gas in a magnetic field, whose pressure is B²/2.

    All three components of the velocity and of the field exist, in 1D too.
    """

    primitive = "rho u v w p bx by bz"
    positive = "rho p"
    velocity_names = "u v w"
    solenoidal = "bx by bz"

    gamma: Parameter = 5 / 3

    def __post_init__(self) -> None:
        checked_gamma(self.gamma)

    def conserved(self, *given: Formula, **named: Formula) -> Formula:
        rho, velocity, p, field = _parts(given, named)
        energy = p / (self.gamma - 1) + (rho * _dot(velocity, velocity) + _dot(field, field)) / 2
        momenta = {f"rho_{name}": rho * u for name, u in zip(_VELOCITY, velocity, strict=True)}
        return dict(rho=rho, **momenta, E=energy, **dict(zip(_FIELD, field, strict=True)))

    def flux(self, *given: Formula, **named: Formula) -> Formula:
        rho, velocity, p, field = _parts(given, named)
        total, energy = p + _dot(field, field) / 2, self.conserved(*given, **named)["E"]

        def along(axis: int) -> list[Formula]:
            u, b, normal = velocity[axis], field[axis], Vector(k == axis for k in range(3))
            momentum = (rho * u * velocity - b * field) + total * normal
            work = (energy + total) * u - b * _dot(velocity, field)
            return [rho * u, *momentum, work, *((1 - normal) * (u * field - b * velocity))]

        return along(0), along(1)

    def waves(self, axis: int, *given: Formula, **named: Formula) -> list[Wave]:
        """Scaled after Roe and Balsara (1996), so that they stay apart where their speeds meet."""
        rho, velocity, p, field = _parts(given, named)
        across, root, a2 = (1 - axis, 2), sqrt(rho), self.gamma * p / rho
        bn, bt = field[axis], Vector(field[k] for k in across)
        size2 = sum(bt * bt)
        b2, a = (bn * bn + size2) / rho, sqrt(a2)
        gap = sqrt((a2 - b2) ** 2 + 4 * a2 * (size2 / rho))  # between the squares of two speeds
        fast, alfven = sqrt(((a2 + b2) + gap) / 2), abs(bn) / root
        slow, lean = a * alfven / fast, where(gap > 0, (a2 - b2) / gap, 1)
        of_fast, of_slow = (sqrt(maximum(1 + s * lean, 0) / 2) for s in (1, -1))
        beta, sign = where(size2 > 0, bt / sqrt(size2), Vector([1, 0])), where(bn < 0, -1, 1)

        def named_across(flow: Vector, bend: Vector) -> dict[str, Formula]:
            names = (kind[k] for kind in (_VELOCITY, _FIELD) for k in across)
            return dict(zip(names, [*flow, *bend], strict=True))

        def magnetosonic(side: int, c: Formula, own: Formula, *other: Formula) -> Wave:
            """Its `own` weight; and the `other` wave's, with a sign, and its speed."""
            flow, bend = -side * (other[0] * other[1] * sign) * beta, (other[0] * a) * beta
            normal, half = side * (own * c), 1 / a2 / 2
            right = {"rho": own * rho, _VELOCITY[axis]: normal, "p": own * rho * a2}
            left = {_VELOCITY[axis]: half * normal, "p": half * (own / rho)}
            right |= named_across(flow, bend * root)
            left |= named_across(half * flow, half * (bend / root))
            return Wave(velocity[axis] + side * c, right, left)

        def rotation(side: int) -> Wave:
            turn = Vector([-beta[1], beta[0]])
            right = named_across(-side * sign * turn, turn * root)
            left = named_across(-side * sign * turn / 2, turn / root / 2)
            return Wave(velocity[axis] + side * alfven, right, left)

        def outward(side: int) -> list[Wave]:
            return [
                magnetosonic(side, slow, of_slow, -of_fast, fast),
                rotation(side),
                magnetosonic(side, fast, of_fast, of_slow, slow),
            ]

        entropy = Wave(velocity[axis], {"rho": 1}, {"rho": 1, "p": -(1 / a2)})
        return [*outward(-1)[::-1], entropy, *outward(+1)]

    def riemann_flux(self, left: Point, right: Point, axis: int) -> Formula:
        return hlld(left, right, axis)

    def derived(self, **named: Formula) -> Formula:
        rho, velocity, p, field = _parts((), named)
        (u, v, _), (bx, by, _) = map(gradient, velocity), map(gradient, field)
        speed, magnetic = sqrt(_dot(velocity, velocity)), _dot(field, field) / 2
        return dict(
            speed=speed,
            mach=speed / sqrt(self.gamma * p / rho),
            T=p / rho,
            entropy=log(p) - self.gamma * log(rho),
            vorticity=v[0] - u[1],
            magnetic_pressure=magnetic,
            current=by[0] - bx[1],
            div_b=bx[0] + by[1],
        )

    def _cleaning_speed(self, **named: Formula) -> Formula:
        """That of the fast wave across the field."""
        rho, _, p, field = _parts((), named)
        return sqrt((self.gamma * p + _dot(field, field)) / rho)

    def _powell(self, **named: Formula) -> dict[str, Formula]:
        _, velocity, _, field = _parts((), named)
        names = *(f"rho_{name}" for name in _VELOCITY), "E"
        return dict(zip(names, [*field, _dot(velocity, field)], strict=True))


def _parts(given: tuple[Formula, ...], named: dict[str, Formula]) -> tuple[Formula, ...]:
    """The density, the velocity, the pressure and the field, of primitives in order or by name."""
    w = dict(zip(MHD.primitive.split(), given, strict=False)) | named
    return w["rho"], Vector(map(w.get, _VELOCITY)), w["p"], Vector(map(w.get, _FIELD))


def _dot(one: Vector, other: Vector) -> Formula:
    return sum(one * other)
