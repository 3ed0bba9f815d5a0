"""The scheme's options, its limits and its plan."""

from functools import partial

from parhyp.boundaries import PML, Imposes
from parhyp.discretization.passes import Compute
from parhyp.discretization.plan import Plan
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.sources import Sources
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Term
from parhyp.equations.algebra import depends
from parhyp.errors import InputError, positive_number, whole_number
from parhyp.grid.layout import STAGGERED, Layout, Site
from parhyp.problem import Model
from parhyp.schemes.staggered.differences import (
    Weights,
    highest_wavenumber,
    interior_weights,
    reach,
)
from parhyp.schemes.staggered.ports import has_gradient
from parhyp.schemes.staggered.splittings import LONG, SHORT
from parhyp.schemes.staggered.steps import is_symplectic
from parhyp.schemes.staggered.system import System
from parhyp.schemes.staggered.wavefield import Wavefield

_SHORTEST = 2.4  # cells per wavelength; a fit to shorter waves spoils the long ones
_RUNGE_KUTTA = 1.6, 2.5  # ω Δt: what keeps its damping small, and its limit with a decay as fast
_MARGIN = 0.98  # of a splitting's limit, for which ω is a strict bound


class Staggered(Scheme):
    """Staggered differences of an even `order` for sound and elastic waves, in any medium.

    With `wavelength`, in cells, the stencil is fitted to all waves down to that length instead.
    """

    order: int = 8
    wavelength: float | None = None

    has_pml = True

    def __post_init__(self) -> None:
        self._check(whole_number, "order", 2, 16)
        if self.order % 2:
            raise InputError(f"order is {self.order}; give an even one from 2 to 16")
        if self.wavelength is not None:
            self._check(positive_number, "wavelength")
            if not _SHORTEST <= self.wavelength <= 20:
                raise InputError(
                    f"wavelength is {self.wavelength:g}; give the cells in the shortest one, "
                    f"from {_SHORTEST} to 20"
                )

    def objection(self, model: Model) -> str | None:
        law = model.law
        if fault := PML(1).objection(law, 0):
            return f"is for sound at rest and elastic waves, and this equation {fault}"
        if Term.NONCONSERVATIVE in law.terms or any(depends(law.source, x) for x in law.slopes):
            return "takes no gradient in a source"
        for edge in (each for each in model.edges if each.imposes is Imposes.VALUES):
            if others := sorted(set(edge.incoming(law).names) - set(law.primitive_names)):
                return f"takes only primitives in Prescribed, not {others[0]}"
        return None

    def storage(self, model: Model) -> Layout:
        system = System(model.law)
        remembers = model.matched_layers or any(has_gradient(e, system) for e in model.edges)
        memories = model.ndim if remembers else 0
        names = ["staggered", "driven along x", "driven along y"][: 1 + memories]
        places = (STAGGERED,) * model.ndim
        return (*self.sites(model.ndim), *(Site(k, places, True, hidden=True) for k in names))

    def tableau(self, model: Model) -> None:
        return None

    def cfl_limit(self, model: Model) -> float:
        if not is_symplectic(model):
            return self._courant(_RUNGE_KUTTA[1], model)
        return self._courant((SHORT if model.matched_layers else LONG).limit, model)

    def default_cfl(self, model: Model) -> float:
        if not is_symplectic(model):
            return self._courant(_RUNGE_KUTTA[0], model)
        if model.matched_layers:
            return self.cfl_for_probes(model)
        return _MARGIN * self.cfl_limit(model)

    def cfl_for_probes(self, model: Model) -> float:
        return self._courant(0.9 * SHORT.limit, model)

    def plan(self, stencil: Stencil) -> Plan:
        idle = Stencil(stencil.model.without_sources(), stencil.layout)
        return Plan(
            Compute(()),
            Sources(idle, itself=~Term.NONE),
            ghost_width=reach(self.order // 2),
            resident=partial(Wavefield, weights=self._weights),
        )

    @property
    def _weights(self) -> Weights:
        return interior_weights(self.order, self.wavelength)

    def _courant(self, angle: float, model: Model) -> float:
        return angle / highest_wavenumber(self._weights, model.ndim)
