"""The options of the dual-formulation scheme, and how its meshes advance together."""

from typing import Any

from parhyp.discretization.closures import at_rest_on_walls
from parhyp.discretization.executor import Discretization
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point
from parhyp.errors import truth_value
from parhyp.finite_volume.limiters import checked_theta
from parhyp.formulas import Formula, maximum
from parhyp.grid.layout import CELL, STAGGERED, Layout, Site, cell_layout
from parhyp.grid.mesh import AXIS_NAMES
from parhyp.parallel import together
from parhyp.problem import Model
from parhyp.schemes.dual.cells import cell_rates
from parhyp.schemes.dual.central_upwind import CentralUpwind
from parhyp.schemes.dual.coupling import post_processed
from parhyp.schemes.dual.primitive_form import PrimitiveForm
from parhyp.tableaux import SSPRK3, Tableau


class DualFV(Scheme):
    """Conserved averages on the cells and primitive ones on staggered meshes: for shocks.

    `theta`, from 1 to 2, steepens the limiter. `path_jump=True` lets the anti-diffusion see the
    non-conservative part of a jump, which keeps round-off from growing in a density wave. The
    primitive solution is `at="x_faces"` and `at="y_faces"`.
    """

    name = "dual"
    fuse = False
    theta: float = 1.3
    safeguards: bool = True
    path_jump: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "theta", checked_theta(self.theta))
        for option in ("safeguards", "path_jump"):
            object.__setattr__(self, option, truth_value(option, getattr(self, option)))

    def objection(self, model: Model) -> str | None:
        if model.law.wave_medium:
            return "takes parameters that vary in space in sources only"
        return None

    def sites(self, ndim: int) -> Layout:
        meshes = (
            Site(
                f"{name}_faces", tuple(STAGGERED if k == axis else CELL for k in range(ndim)), True
            )
            for axis, name in enumerate(AXIS_NAMES[:ndim])
        )
        return (*cell_layout(ndim), *meshes)

    def cfl_limit(self, model: Model) -> float:
        """(2.15)"""
        return 0.5

    def default_cfl(self, model: Model) -> float:
        return 0.475

    def frequency(self, stencil: Stencil, point: Point) -> Formula:
        return maximum(*stencil.frequencies(point))

    def tableau(self, model: Model) -> Tableau:
        return SSPRK3

    def rates(self, stencil: Stencil) -> BySite:
        """(2.3) for the cells; (3.1) and (3.2) for the primitive meshes."""
        rates: dict[str, Formula] = dict.fromkeys(stencil.state, 0 * stencil.state["cells"])
        rates["cells"] = cell_rates(stencil, safeguards=self.safeguards)
        for axis in stencil.axes:
            form = PrimitiveForm(stencil.law, axis)
            upwind = CentralUpwind(form, axis, self.theta, self.path_jump, self.safeguards)
            for site in stencil.layout[1:]:
                rates[site.name] += upwind.gain(stencil.point(site.name)) * stencil.per_h[axis]
        return rates

    def constrain(self, stencil: Stencil, rates: BySite) -> BySite:
        """A source such as gravity must not start a flow through a wall."""
        return at_rest_on_walls(stencil, rates) if stencil.model.has_source else rates

    def discretization(self) -> type[Discretization]:
        return _PostProcessing


class _PostProcessing(Discretization):
    """Couples the meshes once per step, whichever TS type has taken it."""

    scheme: DualFV

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        coupled = post_processed(self.stencil, safeguards=self.scheme.safeguards)
        with together(self.space.grid.comm):
            self._couple = self.space.bind(self.kernel(coupled), self.space.state)

    def finish_step(self, time: float) -> bool:
        self.space.load(time, self.space.state)
        self._couple(*self.space.scalars(time))
        return True
