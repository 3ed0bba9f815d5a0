"""An equation in a given number of dimensions, with all that schemes need derived from it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parhyp.equations import algebra
from parhyp.equations.absent import is_passive
from parhyp.equations.bound import short_jacobian, speed_bound
from parhyp.equations.cleaning import PSI, Solenoidal
from parhyp.equations.derived import CELERITY, celerity, valid_at, with_slopes
from parhyp.equations.diffusion import diffusion_of
from parhyp.equations.eigensystem import derived_waves
from parhyp.equations.equation import Equation
from parhyp.equations.inverse import solve_for_primitives
from parhyp.equations.oblique import Oblique
from parhyp.equations.own_solver import checked_flux
from parhyp.equations.statement import Eigensystem, Statement
from parhyp.equations.terms import AuxiliaryField, Term, time_argument
from parhyp.errors import InputError, choose
from parhyp.formulas import (
    Expr,
    Formula,
    Vector,
    derivative,
    evaluate,
    substitute,
    symbol,
    walk,
    weighted_sum,
)
from parhyp.formulas.calculus import share_reciprocals
from parhyp.formulas.tunable import tunable

Array = NDArray[np.float64]

# What the primitive depth of water exceeds the conserved one by, so that 0 / 0 is a velocity of 0
DRY = 2.0**-200

_FEW = 4  # variables, up to which speeds are cheap enough to be sampled


class Law:
    """Formulas in the symbols `w` (primitive), `u` (conserved) and `medium`.

    The medium holds the values of the auxiliary `fields`; mostly it is empty. Schemes use these
    formulas through a `Point`.
    """

    def __init__(
        self,
        equation: Equation,
        ndim: int,
        *,
        keeps_across: bool | None = None,
        is_oblique: bool = False,
    ) -> None:
        self.equation, self.ndim, self._is_oblique = equation, ndim, is_oblique
        kind = Oblique if is_oblique else Solenoidal if equation.solenoidal else Statement
        self._statement = statement = kind(equation, ndim, keeps=keeps_across)
        self.primitive_names, self.conserved_names = (
            statement.primitive_names,
            statement.conserved_names,
        )
        self.positive_names, self.absent_names = statement.positive_names, statement.absent
        self.across_names = statement.across  # in 1D the other velocity, be it absent or not
        # The components of a field without divergence, and in 2D the speed of its cleaning
        self.solenoidal_names: list[str] = []
        self.cleaning_speed: Expr | None = None
        self.size, self.all_conserved_names = len(statement.w), tuple(statement._all_conserved)

        self.w, self.u, self.medium = statement.w, statement.u, Vector(statement.fields)
        self.slopes = [_symbols(f"slope along {axis}", self.medium) for axis in range(ndim)]
        self.primitive_slopes = [_symbols(f"rise along {axis}", self.w) for axis in range(ndim)]
        self.change, self.medium_change = _symbols("change", self.w), _symbols("step", self.medium)

        self.conserved = self._finished(statement.conserved)
        given = statement.primitives()
        inverse = self._numeric(solve_for_primitives(statement) if given is None else given)
        self.fluxes = [self._finished(flux) for flux in statement.fluxes]
        self.products, self.source = self._split(self._without_gradients(statement.rates))
        # By axis, the non-conservative product with a `change` of the primitives
        self.state_products = [
            weighted_sum(self.change, map(self._finished, columns))
            for columns in statement.products
        ]
        self.has_state_products = any(x.value != 0 for x in chain(*self.state_products))
        self.diffusion = diffusion_of([*map(self._finished, statement.diffusive)])
        bounds = statement.bounds()
        self.bound_names, self.positives = tuple(bounds), self._finished(bounds.values())
        if isinstance(statement, Solenoidal):
            self.solenoidal_names = statement.names
            if statement.cleaning_speed is not None:
                [self.cleaning_speed] = self._finished([statement.cleaning_speed])
        # The primitives that data may leave out, which are then zero
        self.optional_names = (*self.across_names, *[PSI] * self.cleans)

        # First-order changes, caused by `change` and `medium_change`.
        self._exact_primitive_change = self._linearised(inverse, self.u)
        self.conserved_change = self._linearised(self.conserved, self.w)
        self.flux_changes = [
            self._linearised(flux, self.w) - product
            for flux, product in zip(self.fluxes, self.state_products, strict=True)
        ]
        self.positive_changes = derivative(self.positives, pairs((self.w, self.change)))

        stored, carried, *driven = (
            set(walk(formulas))
            for formulas in (
                self.conserved,
                Vector(chain(*self.fluxes, *self.state_products)),
                *self.products,
            )
        )
        self.fields = tuple(
            AuxiliaryField(
                m.data.split()[1],
                given,
                in_conserved=m in stored,
                in_waves=given is not None and (m in stored or m in carried),
                driving_axes=tuple(axis for axis in range(ndim) if change in driven[axis]),
                in_time=time_argument(given) == (ndim, True),
            )
            for (m, given), change in zip(statement.fields.items(), self.medium_change, strict=True)
        )
        # The indices of the fields that the waves feel
        self.wave_medium = [k for k, field in enumerate(self.fields) if field.in_waves]
        self.is_unsteady = any(field.in_time for field in self.fields)
        self.terms = Term.SOURCE if any(rate.value != 0 for rate in self.source) else Term.NONE
        if any(field.driving_axes for field in self.fields):
            self.terms |= Term.NONCONSERVATIVE
        if self.diffusion:
            self.terms |= Term.DIFFUSIVE

        # Whether it is shallow water that may run dry: its first variable, the depth, may be zero
        is_plain = not (self.wave_medium or self.has_state_products)
        self.dries = equation._dries() and is_plain and self._rests_level()
        self.primitive, self.primitive_change = (
            substitute(formulas, {self.u[0]: self.u[0] + DRY}) if self.dries else formulas
            for formulas in (share_reciprocals(inverse), self._exact_primitive_change)
        )
        # The `positive_names` that data may not set to zero
        self.nonzero_names = self.positive_names[self.dries :]

    @property
    def cleans(self) -> bool:
        """Whether the last variable is that of divergence cleaning."""
        return self.cleaning_speed is not None

    def cleaning_rows(self) -> Vector:
        """1 for each conserved variable whose only non-conservative product is that of cleaning."""
        own = self._statement.own_products if isinstance(self._statement, Solenoidal) else []
        return Vector(self.cleans and all(x[k].value == 0 for x in own) for k in range(self.size))

    def moves(self, axis: int) -> Vector:
        """0 for a variable that only stands in products, such as a duct's area; else 1."""
        both = zip(self.fluxes[axis], self.state_products[axis], strict=True)
        return Vector(not (self.has_state_products and f.value == b.value == 0) for f, b in both)

    @cached_property
    def powell(self) -> Vector:
        """The factor of the divergence in the terms of Powell et al. (1999)."""
        return self._finished(self._statement.powell())

    @property
    def given_hoop_flux(self) -> Vector | None:
        given = self._statement.hoop_flux()
        return None if given is None else self._finished(given)

    @cached_property
    def is_linear(self) -> bool:
        """Whether the hyperbolic part is linear, with the same coefficients everywhere."""
        if self.has_state_products:
            return False
        formulas = Vector([*self.conserved, *(f for flux in self.fluxes for f in flux)])
        columns = (derivative(formulas, {w: 1}) for w in self.w)
        return not self.fields and all(e.value is not None for column in columns for e in column)

    @cached_property
    def steepens(self) -> bool:
        """Whether the waves depend on the state, so that shocks can form."""
        columns = (column for axis in range(self.ndim) for column in self.primitive_jacobian(axis))
        return any(algebra.depends(column, self.w) for column in columns)

    def flux_bend(self, axis: int) -> Vector:
        """How the speed of a scalar law changes with the state."""
        return algebra.jacobian(self.primitive_jacobian(axis)[0], self.w)[0]

    def may_inflect(self, axis: int) -> bool:
        """Whether the law is scalar, with a flux that may be neither convex nor concave.

        So is any that is more than quadratic. One in pieces is tried at states of many sizes.
        """
        if self.size > 1 or algebra.depends(self.flux_bend(axis), self.w):
            return self.size == 1
        transport = [*self.fluxes[axis], *self.state_products[axis]]
        if not any(algebra.is_piecewise(part, self.w) for part in walk(transport)):
            return False
        sizes = np.geomspace(1e-9, 1e9, 4000)
        w = np.concatenate([-sizes[::-1], sizes])[None]
        rises = np.diff(self.evaluate(self.primitive_jacobian(axis)[0], self.sample[1], w=w))
        return bool((rises > 0).any() and (rises < 0).any())

    def hides_speeds(self, axis: int) -> bool:
        """Whether a state between two others may be faster than `max_speed` at both."""
        if hasattr(self.equation, "max_speed") or self.size == 1:
            return not hasattr(self.equation, "max_speed") and self.may_inflect(axis)
        return self._is_mixture

    @cached_property
    def _is_mixture(self) -> bool:
        """Whether it is a small system, more than quadratic, whose variables may all vanish."""
        if self.positive_names or self.size > _FEW or not self.steepens:
            return False
        entries = chain(*(x for axis in range(self.ndim) for x in self.primitive_jacobian(axis)))
        return algebra.depends(derivative(entries, pairs((self.w, self.change))), self.w)

    @cached_property
    def density_name(self) -> str | None:
        """The equation's own choice, or else a positive primitive that is conserved as it is."""
        stored = set(self.conserved)
        masses = [k for k, w in zip(self.primitive_names, self.w, strict=True) if w in stored]
        return self._named("density_name") or self._first_positive(masses)

    @cached_property
    def pressure_name(self) -> str | None:
        """The equation's own choice, or else a positive primitive that the outer waves measure."""
        waves = self.waves(0)
        weights = zip(self.primitive_names, waves.left[-1], strict=True) if waves else ()
        measured = [name for name, weight in weights if weight.value != 0]
        return self._named("pressure_name") or self._first_positive(measured)

    @cached_property
    def derived(self) -> dict[str, Expr]:
        """Further quantities by name, for `Point.at`. A variable keeps its name from them.

        Those with a gradient also read `primitive_slopes` and `slopes`; see `reads_slopes`.
        """
        given = self._statement.derived()[0]
        names = [k for k in given if k not in self.primitive_names + self.conserved_names]
        formulas = Vector(given[name] for name in names)
        if CELERITY in set(walk(formulas)):
            normal = self.primitive_names.index("u")
            at_rest = [substitute(c, {self.w[normal]: 0}) for c in self.primitive_jacobian(0)]
            formulas = substitute(formulas, {CELERITY: celerity(at_rest, normal)})
        sample = pairs(*zip((self.w, self.medium), self.sample, strict=True))
        valid = valid_at(sample, dict(zip(names, self._numeric(formulas), strict=True)))
        slopes = [
            pairs((self.w, rises), (self.medium, along))
            for rises, along in zip(self.primitive_slopes, self.slopes, strict=True)
        ]
        return dict(zip(valid, with_slopes(Vector(valid.values()), slopes), strict=True))

    @cached_property
    def quantities(self) -> dict[str, Expr]:
        """All that a state has a value of, by name."""
        known = dict(zip(self.conserved_names, self.conserved, strict=True))
        known |= zip(self.primitive_names, self.w, strict=True)
        return known | {name: f for name, f in self.derived.items() if not self.reads_slopes(f)}

    @property
    def derived_failure(self) -> str:
        """Why a method `derived` gave nothing, if one did not."""
        return self._statement.derived()[1]

    @property
    def lost_fields(self) -> list[str]:
        """The varying parameters that act on nothing, as a subclass has replaced `source`."""
        return self._statement.lost_fields()

    def reads_slopes(self, formula: Expr) -> bool:
        return algebra.depends(
            Vector([formula]), Vector(chain(*self.primitive_slopes, *self.slopes))
        )

    @cached_property
    def ignores_absent(self) -> bool:
        """Whether the others would evolve alike if the `absent_names` were not zero."""
        return is_passive(self.equation, self.ndim, self.absent_names)

    def riemann_solver(self) -> Callable[..., Vector] | None:
        """The equation's own solver, if it has one."""
        own, title = self.equation._riemann_solver(), f"{self._statement.title}.riemann_flux"
        nothing = [0] * self.cleans  # it knows of no cleaning
        names = [
            x[: len(x) - self.cleans] for x in (self.conserved_names, self.all_conserved_names)
        ]

        def solver(*face: Any) -> Vector:
            assert own
            return Vector(
                [*checked_flux(title, partial(own, *face), names[0], names[1], self.size), *nothing]
            )

        return None if self._is_oblique else own and solver

    def waves(self, axis: int) -> Eigensystem | None:
        """The characteristic fields, or None if they have no closed form."""
        return self._waves[axis]

    def speed_bound(self, axis: int) -> Expr | None:
        """A bound to use in place of the wave speeds: the equation's own, or for want of them."""
        return self._bounds[axis]

    def primitive_jacobian(self, axis: int) -> list[Vector]:
        """The columns of M in W_t + M W_x = 0."""
        return self._jacobians[axis]

    def parameter(self, name: str, medium: Array) -> Array:
        """One of the equation's, where the fields have the values `medium`. It may be constant."""
        names = [field.name for field in self.fields]
        given = medium[names.index(name)] if name in names else getattr(self.equation, name)
        return np.broadcast_to(np.asarray(given, float), medium.shape[1:])

    def jacobians(self, axis: int, w: Array, medium: Array) -> Array:
        """M at the states `[variable, state]`, as `[state, row, column]`; zero if not finite."""
        values = self.evaluate(chain(*self.primitive_jacobian(axis)), medium, w=w)
        return (
            np.where(np.isfinite(values).all(axis=0), values, 0).reshape(self.size, self.size, -1).T
        )

    @cached_property
    def _jacobians(self) -> list[list[Vector]]:
        return [self._find_jacobian(axis) for axis in range(self.ndim)]

    @cached_property
    def _bounds(self) -> list[Expr | None]:
        return [self._find_bound(axis) for axis in range(self.ndim)]

    def _find_bound(self, axis: int) -> Expr | None:
        given = self._statement.max_speed(axis)
        if given is None and self.waves(axis) is None:
            given = speed_bound(self.primitive_jacobian(axis))
        return None if given is None else self._finished([given])[0]

    def _find_jacobian(self, axis: int) -> list[Vector]:
        # A user's formulas may be many, and their `primitives` an iteration.
        if self.equation._is_users("flux", "conserved") and (
            columns := short_jacobian(self._statement, axis)
        ):
            return [self._finished(column) for column in columns]
        return [
            substitute(
                self._exact_primitive_change,
                pairs(
                    (self.u, self.conserved),
                    (self.change, column - self._finished(product)),
                    (self.medium_change, 0 * self.medium),
                ),
            )
            for column, product in zip(
                algebra.jacobian(self.fluxes[axis], self.w),
                self._statement.products[axis],
                strict=True,
            )
        ]

    @property
    def sample(self) -> tuple[Array, Array]:
        """Arbitrary primitives and a medium. Files record the fluxes there, so they must stay."""
        return np.linspace(0.71, 0.43, self.size), np.linspace(0.9, 1.3, len(self.medium))

    def mirror_signs(self, axis: int, flipped: Sequence[str]) -> tuple[Array, Array] | None:
        """The signs of the primitive and the conserved variables in a mirror across the axis.

        It reverses the `flipped` primitives. None if the image would not obey the law.
        """
        signs = np.array([-1.0 if name in flipped else 1.0 for name in self.primitive_names])
        if self.cleans:
            signs[-1] = -signs[self.primitive_names.index(self.solenoidal_names[axis])]
        w, medium = self.sample
        (u, *f), (mirror_u, *mirror_f) = (
            [
                self.evaluate(formulas, medium, w=side * w, change=side * w[::-1])
                for formulas in (self.conserved, self.fluxes[axis], self.state_products[axis])
            ]
            for side in (1, signs)
        )
        conserved_signs = np.where(np.isclose(u, mirror_u, atol=0), 1.0, -1.0)
        if (signs.min() > 0 and not self.diffusion) or not np.allclose(
            mirror_f, -conserved_signs * np.array(f), atol=0, equal_nan=True
        ):
            return None
        return signs, conserved_signs

    def evaluate(
        self, formulas: Iterable[Formula], medium: Iterable[Array], **given: Array
    ) -> Array:
        """Formulas on arrays `[variable, ...]` given as `w`, `u` or `change`."""
        arrays = [(getattr(self, name), array) for name, array in given.items()]
        return evaluate(formulas, pairs((self.medium, medium), *arrays))

    def add_up(self, terms: Iterable[Vector]) -> bool:
        """Whether their sum is zero but for rounding, at trial states of many sizes."""
        w, medium = self._trial_states
        values = np.array([self.evaluate(term, medium, w=w) for term in terms])
        values = values[..., np.isfinite(values).all(axis=(0, 1))]
        fits = abs(values.sum(axis=0)) <= 1e-11 * abs(values).sum(axis=0)
        return bool(values.size and fits.all())

    @cached_property
    def _trial_states(self) -> list[Array]:
        random = np.random.default_rng(0)
        return [10 ** random.uniform(-2, 2, (len(x), 64)) for x in (self.w, self.medium)]

    @cached_property
    def _waves(self) -> list[Eigensystem | None]:
        return [self._find_waves(axis) for axis in range(self.ndim)]

    def _find_waves(self, axis: int) -> Eigensystem | None:
        found = self._given_waves(axis)
        if found is None and self.size == 1:
            found = Eigensystem(self.primitive_jacobian(axis)[0], (Vector([1]),), (Vector([1]),))
        if found is None and self.is_linear:
            found = algebra.constant_waves(self._statement.title, self.primitive_jacobian(axis))
        if (found := found or derived_waves(self._statement, axis)) is None:
            return None
        right, left = (tuple(map(self._finished, vectors)) for vectors in (found.right, found.left))
        return Eigensystem(self._finished(found.speeds), right, left, found.ordered)

    def _given_waves(self, axis: int) -> Eigensystem | None:
        """The equation's, unless it has inherited them from other formulas and they do not fit."""
        if not self.equation._borrows_waves():
            return self._statement.waves(axis)
        try:
            given = self._statement.waves(axis)
        except InputError:  # as for further variables
            return None
        if given is None:
            return None
        matrix = self.primitive_jacobian(axis)
        for speed, right in zip(
            self._numeric(given.speeds), map(self._numeric, given.right), strict=True
        ):
            terms = [-speed * right, *(x * column for x, column in zip(right, matrix, strict=True))]
            if not self.add_up(terms):
                return None
        return given

    def _rests_level(self) -> bool:
        """Whether only a bottom drives the water, and so that it rests where it is level."""
        drivers = [field.name.split(".")[-1] for field in self.fields if field.driving_axes]
        if drivers != ["bottom"]:
            return not drivers
        step = self.medium_change, Vector(bool(field.driving_axes) for field in self.fields)
        still = dict.fromkeys(self.w[1:], 0) | dict.fromkeys(self.change, 0) | {self.change[0]: 1}
        return all(
            self.add_up([substitute(push, pairs(step)), substitute(rise, {**still, **pairs(step)})])
            for push, rise in zip(self.products, self.flux_changes, strict=True)
        )

    def _named(self, role: str) -> str:
        name = getattr(self.equation, role)
        return name and choose(f"{role} of {self._statement.title}", name, self.positive_names)

    def _first_positive(self, names: Sequence[str]) -> str | None:
        return next((name for name in self.positive_names if name in names), None)

    def _split(self, rates: Vector) -> tuple[list[Vector], Vector]:
        """By axis, the product B times `medium_change`; and the rest, which is the source.

        Slopes that do not enter linearly stay in the source.
        """
        rates, slopes = self._finished(rates), Vector(x for along in self.slopes for x in along)
        products = [derivative(rates, pairs((along, self.medium_change))) for along in self.slopes]
        if any(algebra.depends(product, slopes) for product in products):
            return [0 * rates] * self.ndim, rates
        return products, substitute(rates, dict.fromkeys(slopes, 0))

    @cached_property
    def _numbers(self) -> dict[Expr, float]:
        """A linear law is so cheap that leaving out its factors of 1 is worth another kernel."""
        formulas = Vector(chain(self._statement.conserved, *self._statement.fluxes))
        changes = derivative(formulas, pairs((self.w, self.change)))
        is_cheap = not algebra.depends(
            [*changes, *chain(*chain(*self._statement.products))], self.w
        )
        numbers = self._statement.numbers.items()
        return {p: x if is_cheap and abs(x) == 1 else tunable(p.data, x) for p, x in numbers}

    def _numeric(self, formulas: Iterable[Formula]) -> Vector:
        return substitute(formulas, self._numbers)

    def _finished(self, formulas: Iterable[Formula]) -> Vector:
        return share_reciprocals(self._numeric(formulas))

    def _linearised(self, formulas: Vector, variables: Vector) -> Vector:
        changes = pairs((variables, self.change), (self.medium, self.medium_change))
        return share_reciprocals(derivative(formulas, changes))

    def _without_gradients(self, source: Vector) -> Vector:
        def by_chain_rule(gradient: Expr) -> Formula:
            if gradient.data >= self.ndim:
                return 0
            return derivative(gradient.args, pairs((self.medium, self.slopes[gradient.data])))[0]

        return substitute(source, {g: by_chain_rule(g) for g in walk(source) if g.op == "gradient"})


def _symbols(kind: str, like: Vector) -> Vector:
    return Vector(symbol(f"{kind} {k}") for k in range(len(like)))


def pairs(*vectors: tuple[Vector, Iterable[Formula]]) -> Mapping[Expr, Formula]:
    return {key: value for keys, values in vectors for key, value in zip(keys, values, strict=True)}
