"""The base class of equations: what one must say, and what one may add."""

import copy
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from inspect import get_annotations
from itertools import chain
from types import FunctionType, MethodType
from typing import Any, ClassVar, NamedTuple, TypeAlias, dataclass_transform

import numpy as np

from parhyp.equations.gradients import gradients_in
from parhyp.errors import finite_number, positive_number, real_array
from parhyp.formulas import Formula, Vector, substitute, symbol
from parhyp.formulas.identities import are_zero
from parhyp.rasters import is_raster, without_labels

Parameter: TypeAlias = Any  # a number, a function of position or an array; in a formula, a symbol


class Wave(NamedTuple):
    """One characteristic field. The eigenvectors list their non-zero primitive components."""

    speed: Formula
    right: Mapping[str, Formula]
    left: Mapping[str, Formula]


@dataclass_transform(frozen_default=True)
@dataclass(frozen=True)
class Equation:
    """A conservation law U_t + f(U)_x + g(U)_y = S(U).

    A subclass names its `primitive` variables and defines `flux`. Its annotated attributes become
    parameters. The methods take variables by name and are run once, on symbols. They are written
    for 2D; in 1D the second of `velocity_names` drops out, if it stays zero.
    """

    primitive: ClassVar[str]  # names, separated by spaces
    positive: ClassVar[str] = ""  # the primitives that must stay above zero
    positive_parameters: ClassVar[str] = ""
    velocity_names: ClassVar[str] = "u v"
    # The primitives that show a contact and a shock; derived when they are left out
    density_name: ClassVar[str] = ""
    pressure_name: ClassVar[str] = ""

    solenoidal: ClassVar[str] = ""  # the components of a field whose divergence must stay zero

    _orders_waves: ClassVar[bool] = True  # whether `waves` run from the slowest to the fastest
    _is_mixture: ClassVar[bool] = False  # whose first conserved variable is not its mass
    _may_be_fluid: ClassVar[bool] = False  # a solid that may bear no shear in places

    _forces: ClassVar[str] = ""  # the parameters of the forces that act besides any `source`

    # (primitives) -> the fluxes (f, g), each a list in the order of `conserved`
    flux: ClassVar[Callable[..., Any]]
    # (primitives) -> dict of the conserved variables; by default they are the primitives
    conserved: ClassVar[Callable[..., Any]]
    # (primitives) -> dict of rates by conserved name
    source: ClassVar[Callable[..., Any]]
    # `derived`: (primitives) -> dict of further quantities to read, added to those of the bases.
    # It is not annotated, as that would move a parameter of this name to the front.

    # `hoop_flux`, likewise: (primitives) -> dict by conserved name of the flux around an axis.
    # The rest is derived when it is left out.
    # (conserved variables) -> dict of the primitives
    primitives: ClassVar[Callable[..., Any]]
    # (axis, primitives) -> list of Wave, from the slowest to the fastest
    waves: ClassVar[Callable[..., Any]]
    # (axis, primitives) -> a bound on the speed of any signal
    max_speed: ClassVar[Callable[..., Any]]
    # (left Point, right Point, axis) -> the flux between them, by conserved variable
    riemann_flux: ClassVar[Callable[..., Any]]

    def __init_subclass__(cls) -> None:
        """A subclass's parameter that is named like an optional force is declared as if alone."""
        author = cls._author_of_forces()
        inherited = {} if author is cls else author.__dataclass_fields__
        names = [name for name in cls._forces.split() if cls._redefines(name)]
        hidden = {name: inherited.pop(name) for name in names if name in inherited}
        try:
            dataclass(frozen=True)(cls)
        finally:
            inherited.update(hidden)

    def __post_init__(self) -> None:
        self._check(*self.positive_parameters.split(), positive=True)

    def _check_medium(self, varying: Mapping[str, Any]) -> None:
        """Raise if the parameters that vary, with these values at some points, are impossible."""

    def variables(self) -> tuple[str, ...]:
        """The names of the primitive variables in 2D."""
        names = self.primitive
        return tuple(names.replace(",", " ").split() if isinstance(names, str) else names)

    def mirrored(self, axis: int) -> tuple[str, ...]:
        """The primitives that change sign in a wall across this axis."""
        vectors = self.velocity_names, self.solenoidal
        return tuple(name for names in vectors for name in names.split()[axis : axis + 1])

    def _acceleration(self) -> Parameter:
        """What gravity adds to the rates of the velocities, besides any `source`."""
        return None

    def _pull(self, **w: Formula) -> Mapping[str, Formula]:
        """What other forces add to the rates of the conserved variables, besides any `source`."""
        return {}

    def _bounds(self, **w: Formula) -> Mapping[str, Formula]:
        """What must stay above zero, by its name in words, if that is not the `positive` ones.

        Each is concave in the conserved variables, where those before it are positive.
        """
        return {}

    def _powell(self, **w: Formula) -> Mapping[str, Formula]:
        """By conserved name, the force of a unit of the field's divergence, and its work."""
        return {}

    def _cleaning_speed(self, **w: Formula) -> Formula:
        """At which that divergence is carried off; by default, that of the fastest wave."""
        return None

    def _dries(self) -> bool:
        """Whether it is shallow water, whose depth `h` may be zero."""
        return False

    def _force(self, name: str) -> Parameter:
        """One of the `_forces`; None if a subclass declares it and has a `source` to apply it."""
        has_source = self._author("source") not in (None, self._author_of_forces())
        return None if has_source and self._redefines(name) else getattr(self, name)

    @classmethod
    def _author_of_forces(cls) -> type["Equation"]:
        return next(kind for kind in cls.__mro__ if "_forces" in vars(kind))

    @classmethod
    def _redefines(cls, name: str) -> bool:
        others = (kind for kind in cls.__mro__ if kind is not cls._author_of_forces())
        return any(name in {*vars(kind), *get_annotations(kind)} for kind in others)

    def _author(self, method: str) -> type | None:
        """The class that defines the method."""
        return next((kind for kind in type(self).__mro__ if method in vars(kind)), None)

    def _is_users(self, *methods: str) -> bool:
        """Whether any of the methods was written outside this package."""
        found = (getattr(self, method, Equation) for method in methods)
        return any(not method.__module__.startswith("parhyp.") for method in found)

    def _has_outgrown(self, method: str) -> bool:
        """Whether a subclass has changed the formulas that the method was written for."""
        author = self._author(method)
        changed = [
            name
            for name in ("flux", "conserved")
            if hasattr(author, name) and getattr(author, name) is not getattr(type(self), name)
        ]
        return bool(changed) and not (changed == ["flux"] and self._only_diffuses(author))

    def _only_diffuses(self, base: Any) -> bool:
        """Whether its flux is that of the base plus terms with gradients."""
        traced, w = copy.copy(self), {name: symbol(name) for name in self.variables()}
        for name in (field.name for field in fields(self)):
            if callable(value := getattr(self, name)) or bool(getattr(value, "ndim", 0)):
                object.__setattr__(traced, name, symbol(f"parameter {name}"))
        with suppress(Exception):  # a fault is reported when the law is derived
            own, old = (Vector(chain(*kind.flux(traced, **w))) for kind in (type(self), base))
            slopes = gradients_in([*own, *old])
            return bool(slopes) and are_zero(substitute(own - old, dict.fromkeys(slopes, 0)))
        return False

    def _borrows_waves(self) -> bool:
        """Whether `waves` is that of a built-in equation whose formulas have been changed."""
        author = self._author("waves")
        return self._has_outgrown("waves") and author.__module__.startswith("parhyp.")

    def _riemann_solver(self) -> Callable[..., Any] | None:
        return None if self._has_outgrown("riemann_flux") else getattr(self, "riemann_flux", None)

    def _methods(self, name: str) -> list[Callable[..., Any]]:
        """Every method of this name, from that of the first base to the class's own."""
        found = (vars(kind).get(name) for kind in reversed(type(self).__mro__))
        return [MethodType(method, self) for method in found if isinstance(method, FunctionType)]

    def _check(self, *names: str, positive: bool = False) -> None:
        """Numbers and arrays must be finite, or positive. The rest is checked when sampled."""
        title = type(self).__name__
        for name in names:
            value = getattr(self, name)
            for part in map(without_labels, value if isinstance(value, tuple | list) else [value]):
                if isinstance(part, np.ndarray):
                    real_array(f"{title} is given {name}", part, positive=positive)
                elif not (callable(part) or is_raster(part)):
                    (positive_number if positive else finite_number)(f"{name} of {title}", part)
