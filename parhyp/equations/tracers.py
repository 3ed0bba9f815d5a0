"""Passive tracers, carried by any fluid."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from parhyp.equations.equation import Equation, Parameter, Wave
from parhyp.equations.own_solver import checked_flux
from parhyp.equations.point import Point
from parhyp.errors import InputError
from parhyp.formulas import Formula, Vector


class WithTracers(Equation):
    """A fluid that also carries concentrations, such as WithTracers(Euler(), "dye smoke").

    The fluid's first conserved variable is its mass. Each tracer's amount, named like `rho_dye`,
    is conserved and does not act on the flow.
    """

    fluid: Parameter
    tracers: str

    def __post_init__(self) -> None:
        if (
            not isinstance(self.fluid, Equation)
            or not self.fluid.positive
            or self.fluid._is_mixture
        ):
            raise InputError(
                f"the fluid is {self.fluid!r}; give one with a single mass, such as ph.Euler()"
            )
        names = self.tracers.replace(",", " ").split() if isinstance(self.tracers, str) else []
        if not names or len(set(self.fluid.variables()).union(names)) < len(
            self.fluid.variables()
        ) + len(names):
            raise InputError(
                f'tracers is {self.tracers!r}; give new, distinct names, such as "dye smoke"'
            )
        object.__setattr__(self, "tracers", " ".join(names))
        for name in ("positive", "velocity_names", "density_name", "pressure_name", "solenoidal"):
            object.__setattr__(self, name, getattr(self.fluid, name))

    def variables(self) -> tuple[str, ...]:
        return (*self.fluid.variables(), *self.tracers.split())

    def mirrored(self, axis: int) -> tuple[str, ...]:
        return self.fluid.mirrored(axis)

    def conserved(self, **w: Formula) -> Formula:
        own = self._fluid_conserved(w)
        mass_name, mass = next(iter(own.items()))
        return {**own, **{f"{mass_name}_{name}": mass * w[name] for name in self.tracers.split()}}

    def flux(self, **w: Formula) -> Formula:
        fluxes = self.fluid.flux(**self._of_fluid(w))
        fluxes = fluxes if isinstance(fluxes[0], tuple | list) else [fluxes]
        return [[*flux, *(flux[0] * w[name] for name in self.tracers.split())] for flux in fluxes]

    def source(self, **w: Formula) -> Formula:
        """Mass that a source adds has the concentration of its surroundings."""
        rates = self.fluid.source(**self._of_fluid(w)) if hasattr(self.fluid, "source") else {}
        mass = next(iter(self._fluid_conserved(w)))
        return {**rates, **{f"{mass}_{k}": rates.get(mass, 0) * w[k] for k in self.tracers.split()}}

    def waves(self, axis: int, **w: Formula) -> list[Wave]:
        if not hasattr(self.fluid, "waves"):
            return []  # to be derived
        slowest, *others = self.fluid.waves(axis, **self._of_fluid(w))
        speed = w[self.velocity_names.split()[axis]]
        return [slowest, *(Wave(speed, {k: 1}, {k: 1}) for k in self.tracers.split()), *others]

    def _groups(self) -> list[list[str]]:
        """The tracers that were added together."""
        inner = self.fluid._groups() if isinstance(self.fluid, WithTracers) else []
        return [*inner, self.tracers.split()]

    def _acceleration(self) -> Parameter:
        return self.fluid._acceleration()

    def _pull(self, **w: Formula) -> Mapping[str, Formula]:
        return self.fluid._pull(**self._of_fluid(w))

    def _powell(self, **w: Formula) -> Mapping[str, Formula]:
        return self.fluid._powell(**self._of_fluid(w))

    def _cleaning_speed(self, **w: Formula) -> Formula:
        return self.fluid._cleaning_speed(**self._of_fluid(w))

    def _dries(self) -> bool:
        return self.fluid._dries() and not super()._is_users("flux", "conserved", "waves")

    def _check_medium(self, varying: Mapping[str, Any]) -> None:
        self.fluid._check_medium({k.removeprefix("fluid."): x for k, x in varying.items()})

    def _borrows_waves(self) -> bool:
        return self.fluid._borrows_waves()

    def _riemann_solver(self) -> Callable[..., Vector] | None:
        """The fluid's. Each tracer goes with the mass, from upwind: Larrouturou (1991)."""
        own, names = self.fluid._riemann_solver(), self.tracers.split()
        if own is None:
            return None

        def solver(left: Point, right: Point, axis: int) -> Vector:
            law, title = left.law, f"{type(self.fluid).__name__}.riemann_flux"
            count, run = len(names) + law.cleans, partial(own, left, right, axis)
            of_fluid = law.conserved_names[:-count], law.all_conserved_names[:-count]
            mass, *others = checked_flux(title, run, *of_fluid, law.size)
            upwind = left.where(mass > 0, right)
            return Vector([mass, *others, *(mass * upwind[k] for k in names)])

        return solver

    def _is_users(self, *methods: str) -> bool:
        return super()._is_users(*methods) or self.fluid._is_users(*methods)

    def _methods(self, name: str) -> list[Callable[..., Formula]]:
        return [*self.fluid._methods(name), *super()._methods(name)]

    def _of_fluid(self, w: dict[str, Formula]) -> dict[str, Formula]:
        return {name: w[name] for name in self.fluid.variables()}

    def _fluid_conserved(self, w: dict[str, Formula]) -> dict[str, Formula]:
        own = self._of_fluid(w)
        return self.fluid.conserved(**own) if hasattr(self.fluid, "conserved") else own
