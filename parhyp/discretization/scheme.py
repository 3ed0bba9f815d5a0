"""The base class of schemes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import ClassVar, dataclass_transform

from parhyp.discretization.passes import Compute
from parhyp.discretization.plan import Plan
from parhyp.discretization.sources import Sources
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point
from parhyp.formulas import Formula, maximum
from parhyp.grid.layout import Layout, cell_layout
from parhyp.grid.mesh import Mesh
from parhyp.problem import Model
from parhyp.tableaux import SSPRK3, Tableau


@dataclass_transform(frozen_default=True)
@dataclass(frozen=True)
class Scheme:
    """A method and its options: a small immutable value that holds no grid.

    A subclass gives `cfl_limit` and either `rates` (the method of lines) or `advance`
    (a one-step method). Its annotated attributes become options. The other methods have defaults
    that suit finite volumes.
    """

    name: ClassVar[str]
    # Whether the Courant limit holds for the sum over the axes, or for each by itself
    sums_courant_numbers: ClassVar[bool] = True
    # Whether the flux through a side comes from a Riemann problem between reconstructed states
    upwinds_faces: ClassVar[bool] = False
    # Whether it applies the damping of a `PML`; if not, it is refused one
    has_pml: ClassVar[bool] = False
    # Whether it has an operator for diffusion; one that holds cell averages alone needs none
    has_diffusion: ClassVar[bool] = False
    # Whether it takes a non-conservative product with the state's gradient
    has_products: ClassVar[bool] = False
    # Whether it adds the geometric terms of an axial or spherical problem
    has_symmetry: ClassVar[bool] = False
    # Whether it solves on a mapped grid and around obstacles
    has_geometry: ClassVar[bool] = False
    # Whether a rarefaction that should leave through an Inflow stands there as a jump instead
    holds_fans: ClassVar[bool] = False
    # What a user of a one-step scheme can do to get a right-hand side for another TS type.
    semi_discrete_hint: ClassVar[str] = "use another scheme"

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True)(cls)
        cls.name = cls.__dict__.get("name", cls.__name__.lower())

    @property
    def spelling(self) -> str:
        """The scheme as the command line writes it."""
        options = ",".join(f"{field.name}={getattr(self, field.name)}" for field in fields(self))
        return f"{self.name}:{options}" if options else self.name

    def _check(self, check: Callable[..., object], names: str, *limits: object) -> None:
        """Replace each named option by `check(name, value, *limits)`."""
        for name in names.split():
            object.__setattr__(self, name, check(name, getattr(self, name), *limits))

    def objection(self, model: Model) -> str | None:
        """Why it cannot solve this problem, as a phrase that follows the scheme's name."""
        return None

    def objection_to_grid(self, mesh: Mesh) -> str | None:
        """Likewise for these cells."""
        return None

    def damps_slow_eddies(self, model: Model) -> bool:
        """Whether it damps the eddies of a fluid like sound, through lines of second order."""
        return False

    def sites(self, ndim: int) -> Layout:
        return cell_layout(ndim)

    def storage(self, model: Model) -> Layout:
        """The sites, and after them any hidden ones that the problem needs."""
        return self.sites(model.ndim)

    # The step

    def cfl_limit(self, model: Model) -> float:
        """The largest stable Courant number, as `frequency` defines it."""
        raise NotImplementedError

    def default_cfl(self, model: Model) -> float:
        return 0.9 * self.cfl_limit(model)

    def cfl_for_probes(self, model: Model) -> float:
        """The most that the default may be if probes are to follow the waves."""
        return math.inf

    def frequency(self, stencil: Stencil, point: Point) -> Formula:
        """Δt is the Courant number over the largest value of this among all unknowns."""
        along_axes = stencil.frequencies(point)
        return sum(along_axes) if self.sums_courant_numbers else maximum(*along_axes)

    def tableau(self, model: Model) -> Tableau | None:
        """The default Runge-Kutta method, or None for a one-step scheme."""
        return SSPRK3 if type(self).advance is Scheme.advance else None

    # The method

    def rates(self, stencil: Stencil) -> BySite:
        """The time derivative of every unknown, without sources."""
        raise NotImplementedError

    def advance(self, stencil: Stencil) -> BySite:
        """Every unknown after a step of `stencil.dt`, without sources."""
        raise NotImplementedError

    def plan(self, stencil: Stencil) -> Plan:
        """The fields and passes that run the method. By default it is that one formula."""
        sources, one_step = Sources(stencil), self.tableau(stencil.model) is None
        update = self.advance(stencil) if one_step else sources.added_to(self.rates(stencil))
        return Plan(Compute(stencil.packed(update)), sources)
