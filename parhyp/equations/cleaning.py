"""A field without divergence, such as the magnetic one, and the waves that remove any.

This is hyperbolic cleaning (Dedner et al. 2002) at a local speed c, in the form of Tricco, Price
and Bate (2016): B_t + ∇(c ψ) = -u ∇·B and ψ_t + u·∇ψ + c ∇·B = 0. An energy that holds B²/2 gains
ψ²/2, as in Derigs et al. (2018), so that cleaning takes nothing from the heat. In 1D there is no ψ.

The terms with the velocity u carry the error along with a fluid (Janhunen 2000). They keep mass,
momentum and energy. Without them, one-step schemes amplify a weak field in a supersonic flow.
"""

from collections.abc import Mapping

from parhyp.equations.algebra import depends
from parhyp.equations.bound import short_jacobian, speed_bound
from parhyp.equations.equation import Equation, Wave
from parhyp.equations.gradients import sorted_source
from parhyp.equations.statement import Statement
from parhyp.errors import InputError, choose
from parhyp.formulas import Expr, Formula, Vector, derivative, gradient, maximum, substitute, symbol

PSI = "psi"


class Solenoidal(Statement):
    """The statement of an equation that names a `solenoidal` field. Its methods never see ψ."""

    def __init__(self, equation: Equation, ndim: int, *, keeps: bool | None = None) -> None:
        self.cleaning_speed: Expr | None = None
        self.own_products: list[Vector] = []  # the columns of all axes, before cleaning
        super().__init__(equation, ndim, keeps=keeps)
        title = f"solenoidal component of {self.title}"
        self.names = [choose(title, k, self.primitive_names) for k in equation.solenoidal.split()]
        field = [self._arguments[name] for name in self.names]
        self.names = self.names[:ndim]
        if len(field) < ndim or not set(field) <= set(self.conserved) or PSI in self._arguments:
            raise InputError(
                f"{self.title}.solenoidal must name a component for each axis, each conserved as "
                f"it is, and no variable may be named {PSI}"
            )
        if ndim > 1:
            self._add_cleaning(Vector(field))

    def _add_cleaning(self, field: Vector) -> None:
        psi, c = symbol(f"primitive {PSI}"), self._fastest()
        ndim, rises = len(self.names), [derivative(self.conserved, {b: 1}) for b in field]
        flow = [self._velocity(axis) for axis in range(len(field))]
        carried = sum(
            u * Vector(x is b for x in self.conserved) for u, b in zip(flow, field, strict=True)
        )
        self._stored = derivative(rises[0], {field[0]: 1}) * (psi * psi / 2)
        self._psi, self.cleaning_speed = psi, c
        if depends(self._stored, self.w):
            raise InputError(f"{self.title} has a solenoidal field whose energy is not quadratic")

        self.primitive_names += (PSI,)
        self.conserved_names += (PSI,)
        self._all_conserved = {**self._all_conserved, PSI: psi}
        self.w, self.signed = _with(self.w, psi), _with(self.signed, psi)
        self.u = _with(self.u, symbol(f"conserved {PSI}"))
        self.conserved = _with(self.conserved + self._stored, psi)
        self.diffusive, self.rates = [*map(_with, self.diffusive)], _with(self.rates)

        self.own_products = [_with(column) for columns in self.products for column in columns]
        divergence = sum(gradient(field[axis])[axis] for axis in range(ndim))
        drift = sum(flow[axis] * gradient(psi)[axis] for axis in range(ndim))
        rates = -_with(carried * divergence, c * divergence + drift)
        more = sorted_source(self.title, rates, self.w, Vector(self.fields), ndim)
        for axis in range(ndim):
            flux = rises[axis] * (c * psi) + flow[axis] * self._stored
            self.fluxes[axis] = _with(self.fluxes[axis] + flux) + more.fluxes[axis]
            own = [*map(_with, self.products[axis]), 0 * rates]
            self.products[axis] = [a + b for a, b in zip(own, more.products[axis], strict=True)]

    def _velocity(self, axis: int) -> Formula:
        names = self._equation.velocity_names.split()[axis : axis + 1]
        return sum(self._arguments.get(name, 0) for name in names)

    def _fastest(self) -> Expr:
        """The speed of the fastest wave in any direction, in the fluid at rest."""
        if (own := self._equation._cleaning_speed(**self._arguments)) is not None:
            return own

        def along(axis: int) -> Formula:
            if (given := self.max_speed(axis)) is not None:
                return given
            if waves := self.waves(axis):
                return maximum(*abs(waves.speeds))
            if not (columns := short_jacobian(self, axis)):
                raise InputError(f"{self.title} has a solenoidal field; give it a `max_speed` too")
            return speed_bound(columns)

        names = self._equation.velocity_names.split()
        still = {
            w: 0 for name, w in zip(self.primitive_names, self.w, strict=True) if name in names
        }
        return substitute([maximum(*map(along, range(len(self.names))))], still)[0]

    def max_speed(self, axis: int) -> Formula:
        own, c = super().max_speed(axis), self.cleaning_speed
        return own if own is None or c is None else maximum(own, abs(self._velocity(axis)) + c)

    def _given_primitives(self, known: Mapping[str, Formula]) -> Mapping[str, Formula] | None:
        if self.cleaning_speed is None:
            return super()._given_primitives(known)
        stored = substitute(self._stored, {self._psi: known[PSI]})
        stored_by_name = dict(zip(self.conserved_names, stored, strict=False))
        own = {k: u - stored_by_name.get(k, 0) for k, u in known.items() if k != PSI}
        given = super()._given_primitives(own)
        return given and {**given, PSI: known[PSI]}

    def _given_waves(self, axis: int) -> list[Wave]:
        """The equation's waves leave the normal component alone, and those added leave the rest."""
        normal, c = self.names[axis], self.cleaning_speed
        own = [wave for wave in super()._given_waves(axis) if normal not in wave.right]
        added = [Wave(0, {normal: 1}, {normal: 1})]
        if c is not None:
            u = self._velocity(axis)
            added = [
                Wave(u + s * c, {normal: 1, PSI: s}, {normal: 0.5, PSI: s / 2}) for s in (-1, 1)
            ]
        middle = len(own) // 2
        return own and [*own[:middle], added[0], *own[middle:-middle], *added[1:], *own[-middle:]]

    @property
    def orders_waves(self) -> bool:
        return False


def _with(vector: Vector, last: Formula = 0) -> Vector:
    return Vector([*vector, last])
