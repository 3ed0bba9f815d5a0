"""An equation's methods, run on symbols and checked for the mistakes that authors make."""

import copy
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from parhyp import limits
from parhyp.equations.derived import run_derived
from parhyp.equations.equation import Equation, Parameter, Wave
from parhyp.equations.gradients import gradients_in, sorted_flux, sorted_source
from parhyp.errors import InputError, ParhypError, choose, choose_keys, real_array
from parhyp.formulas import Expr, Formula, Vector, derivative, substitute, symbol, walk
from parhyp.formulas.expression import at_most
from parhyp.formulas.identities import are_zero
from parhyp.rasters import is_raster, without_labels


class Eigensystem(NamedTuple):
    """The waves along one axis, in the primitive variables: one entry per wave."""

    speeds: Vector
    right: tuple[Vector, ...]
    left: tuple[Vector, ...]
    ordered: bool = True  # known to run from the slowest to the fastest


class Statement:
    """What an equation says in `ndim` dimensions, with its parameters still symbols."""

    def __init__(self, equation: Equation, ndim: int, *, keeps: bool | None = None) -> None:
        """A velocity across the domain is absent if it stays zero, unless `keeps` decides."""
        self.title = type(equation).__name__
        self.numbers: dict[Expr, float] = {}  # the parameters that are numbers
        self.fields: dict[Expr, Parameter] = {}  # and those that vary in space
        self._equation = self._with_symbols(equation)

        if not hasattr(equation, "flux") or not self._has_variables():
            raise InputError(
                f'{self.title} must set `primitive`, such as "h u v", and define `flux`'
            )
        self.across = tuple(
            k for k in equation.velocity_names.split()[ndim:] if k in equation.variables()
        )
        is_positive = not set(self.across).isdisjoint(equation.positive.replace(",", " ").split())
        self._state(ndim, () if keeps or is_positive else self.across)
        if (
            keeps is None
            and self.absent
            and (len(self.u) != len(self.w) or self._drives_absent(ndim))
        ):
            self._state(ndim, ())
        if len(self.u) != len(self.w):
            raise InputError(
                f"{self.title}.conserved gives {len(self.u)} variables in {ndim}D; "
                f"give one for each of {', '.join(self.primitive_names)}"
            )
        symbols = self.w, Vector(self.fields), ndim
        given = (Vector(f[k] for k in self.conserved_names) for f in self._fluxes(ndim))
        hyperbolic, diffusive = zip(
            *(sorted_flux(self.title, flux, *symbols) for flux in given), strict=True
        )
        moved, self.products, self.rates = sorted_source(self.title, self._source(ndim), *symbols)
        self.fluxes = [own + more for own, more in zip(hyperbolic, moved, strict=True)]
        self.diffusive = list(diffusive)

    def transport(self, axis: int) -> list[Vector]:
        """The columns of A in U_t + A W_x = 0."""
        both = zip(self.w, self.products[axis], strict=True)
        return [derivative(self.fluxes[axis], {w: 1}) - column for w, column in both]

    def _state(self, ndim: int, absent: Sequence[str]) -> None:
        equation = self._equation
        self._arguments = {
            name: 0 if name in absent else symbol(f"primitive {name}")
            for name in equation.variables()
        }
        self.absent = tuple(name for name in self._arguments if name in absent)
        self.primitive_names = tuple(name for name in self._arguments if name not in absent)
        self.w = Vector(self._arguments[name] for name in self.primitive_names)
        self.positive_names = tuple(
            choose(f"positive variable of {self.title}", name, self.primitive_names)
            for name in equation.positive.replace(",", " ").split()
        )
        self.signed = Vector(  # the primitives that may pass through zero
            self._arguments[k] for k in self.primitive_names if k not in self.positive_names
        )

        self._all_conserved = self._named("conserved", **self._arguments) or self._arguments
        present = {k: u for k, u in self._all_conserved.items() if Vector([u])[0].value != 0}
        self.conserved_names, self.conserved = tuple(present), Vector(present.values())
        self.u = Vector(symbol(f"conserved {name}") for name in present)

    def _drives_absent(self, ndim: int) -> bool:
        """Whether a flux or a source changes a conserved variable that has dropped out.

        An equation for 1D alone has no velocity across the domain, so all its variables count.
        """
        if len(self._given_fluxes()) == 1:
            return True
        terms = [*self._fluxes(ndim), self._named("source", **self._arguments) or {}]
        if gradients_in(_formulas_in(terms[:-1]), of=self.w):  # viscosity would heat the fluid
            return True
        terms.append(self._equation._pull(**self._arguments))
        dropped = [name for name in self._all_conserved if name not in self.conserved_names]
        rates = Vector(term.get(name, 0) for term in terms for name in dropped)
        varying = set(gradients_in(rates, of=[*self.w, *self.fields]))
        idle = [g for g in gradients_in(rates) if g.data >= ndim or g not in varying]
        return not are_zero(substitute(rates, dict.fromkeys(idle, 0)))

    def _source(self, ndim: int) -> Vector:
        rates = self._named("source", **self._arguments) or {}
        rates = choose_keys("conserved variable", rates, self._all_conserved)
        pull = self._equation._pull(**self._arguments)
        own = Vector(rates.get(name, 0) + pull.get(name, 0) for name in self.conserved_names)
        return own + self._gravity(ndim)

    def _gravity(self, ndim: int) -> Formula:
        if (given := self._equation._acceleration()) is None:
            return 0
        parts = given if isinstance(given, tuple) else (given,)
        if len(parts) != ndim:
            wanted = "a number, such as -9.81" if ndim == 1 else "a pair, such as (0, -9.81)"
            raise InputError(f"the gravity of {self.title} does not suit {ndim}D; give {wanted}")
        velocities = Vector(self._arguments[name] for name in self._equation.velocity_names.split())
        return derivative(self.conserved, dict(zip(velocities, parts, strict=False)))

    def primitives(self) -> Vector | None:
        """The primitives in terms of `u`, if the equation gives them."""
        equation = self._equation
        if equation._is_users("conserved") and not equation._is_users("primitives"):
            return None  # any that it inherits are the inverse of something else
        known = dict.fromkeys(self._all_conserved, 0) | dict(
            zip(self.conserved_names, self.u, strict=True)
        )
        given = self._given_primitives(known)
        if given is not None and (missing := set(self.primitive_names) - set(given)):
            raise InputError(f"{self.title}.primitives must also give {', '.join(sorted(missing))}")
        return None if given is None else Vector(given[name] for name in self.primitive_names)

    def _given_primitives(self, known: Mapping[str, Formula]) -> Mapping[str, Formula] | None:
        return self._named("primitives", **known)

    def waves(self, axis: int) -> Eigensystem | None:
        """The waves, if the equation gives as many as there are variables."""
        waves = [
            wave for wave in self._given_waves(axis) if not set(wave.right) <= set(self.absent)
        ]
        if len(waves) != len(self.w):
            return None
        right, left = (
            tuple(
                Vector(wave[side].get(name, 0) for name in self.primitive_names) for wave in waves
            )
            for side in (1, 2)
        )
        return Eigensystem(Vector(wave.speed for wave in waves), right, left, self.orders_waves)

    def _given_waves(self, axis: int) -> list[Wave]:
        return self._run("waves", axis, **self._arguments) or []

    @property
    def orders_waves(self) -> bool:
        return self._equation._orders_waves or self._equation._is_users("waves")

    def bounds(self) -> Mapping[str, Formula]:
        """What must stay above zero, by name."""
        own = self._equation._bounds(**self._arguments)
        return own or {name: self._arguments[name] for name in self.positive_names}

    def hoop_flux(self) -> Vector | None:
        if (given := self._named("hoop_flux", **self._arguments)) is None:
            return None
        given = choose_keys("conserved variable", given, self._all_conserved)
        return Vector(given.get(name, 0) for name in self.conserved_names)

    def powell(self) -> Vector:
        given = self._equation._powell(**self._arguments)
        return Vector(given.get(name, 0) for name in self.conserved_names)

    def max_speed(self, axis: int) -> Formula:
        return self._run("max_speed", axis, **self._arguments)

    def derived(self) -> tuple[dict[str, Expr], str]:
        """The derived quantities, and what went wrong if some are missing."""
        return run_derived(self._equation._methods("derived"), self._arguments)

    def lost_fields(self) -> list[str]:
        """The varying parameters that a base's `source` reads, and its replacement does not."""
        replaced = self._equation._methods("source")[:-1]
        if not (self.fields and replaced):
            return []
        terms = chain(*self.fluxes, *self.diffusive, *chain(*self.products))
        used = set(walk([*self.rates, *self.conserved, *terms]))
        rates = (run_derived([method], self._arguments)[0].values() for method in replaced)
        lost = set(walk(chain(*rates))) - used
        return [field.data.split()[1] for field in self.fields if field in lost]

    def _has_variables(self) -> bool:
        try:
            return bool(self._equation.variables())
        except AttributeError:
            return False

    def _with_symbols(self, equation: Equation, prefix: str = "") -> Equation:
        def replaced(name: str, value: Parameter) -> Parameter:
            if isinstance(value, tuple | list):
                return tuple(replaced(f"{name}[{k}]", part) for k, part in enumerate(value))
            if isinstance(value, Equation):
                return self._with_symbols(value, f"{name}.")
            stand_in, value = symbol(f"parameter {name}"), without_labels(value)
            if isinstance(value, np.ndarray | np.inexact | float | complex):
                unbounded = np.ndim(value) == 0 and value in (math.inf, -math.inf)
                values = real_array(f"{self.title} is given {name}", value, finite=not unbounded)
                value = values if values.ndim else values.item()
            if (
                callable(value)
                or is_raster(value)
                or (isinstance(value, np.ndarray) and value.ndim)
            ):
                self.fields[stand_in] = value
            elif isinstance(value, numbers.Real) and not isinstance(value, bool) and value != 0:
                self.numbers[stand_in] = float(value)
            else:
                return value
            return stand_in

        traced = copy.copy(equation)
        for field in fields(equation):
            if field.type not in (int, "int"):  # counts and exponents shape the formulas
                value = replaced(prefix + field.name, getattr(equation, field.name))
                object.__setattr__(traced, field.name, value)
        return traced

    def _run(self, method: str, /, *args: Any, **variables: Formula) -> Any:
        if not hasattr(self._equation, method):
            return None
        try:
            with at_most(limits.OPERATIONS):
                result = getattr(self._equation, method)(*args, **variables)
        except ParhypError:
            raise
        except (TypeError, ValueError, AttributeError, IndexError) as error:
            raise InputError(f"{self.title}.{method} fails on symbols: {error}") from error
        if result is None:
            raise InputError(f"{self.title}.{method} returns nothing; add a `return`")
        self._check_gradients(method, result)
        return result

    def _check_gradients(self, method: str, result: Any) -> None:
        for gradient in gradients_in(_formulas_in(result)):
            if method not in ("flux", "source"):
                fault = "which works in `flux`, `source` and `derived` only"
            elif gradients_in(gradient.args):
                fault = (
                    "twice over, and only first derivatives work; for diffusion, write one "
                    "gradient in `flux`"
                )
            else:
                continue
            raise InputError(f"{self.title}.{method} uses ph.gradient, {fault}")

    def _named(self, method: str, /, **variables: Formula) -> Mapping[str, Formula] | None:
        result = self._run(method, **variables)
        if result is not None and not isinstance(result, Mapping):
            raise InputError(
                f"{self.title}.{method} returns a {type(result).__name__}; return a dict"
            )
        return result

    def _given_fluxes(self) -> Sequence[Any]:
        fluxes = self._run("flux", **self._arguments)
        if not isinstance(fluxes, Sequence):
            fluxes = [fluxes]
        if not any(isinstance(flux, Sequence) for flux in fluxes):  # f alone, or bare scalars
            fluxes = [[flux] for flux in fluxes] if len(self._all_conserved) == 1 else [fluxes]
        return fluxes

    def _fluxes(self, ndim: int) -> list[dict[str, Formula]]:
        names, fluxes = list(self._all_conserved), self._given_fluxes()
        if len(fluxes) < ndim:
            raise InputError(f"{self.title} has no flux along y; give one, or a 1D domain")
        for flux in fluxes[:ndim]:
            if not isinstance(flux, Sequence) or len(flux) != len(names):
                count = len(flux) if isinstance(flux, Sequence) else 1
                raise InputError(
                    f"{self.title}.flux has {count} components; "
                    f"give one for each of {', '.join(names)}"
                )
        return [dict(zip(names, flux, strict=True)) for flux in fluxes[:ndim]]


def _formulas_in(result: Any) -> Iterator[Expr]:
    """In what a method returns, however that is nested."""
    if isinstance(result, Expr):
        yield result
    elif isinstance(result, Mapping | list | tuple | Vector):
        for part in result.values() if isinstance(result, Mapping) else result:
            yield from _formulas_in(part)
