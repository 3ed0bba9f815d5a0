"""The compact scheme on a grid: line solves before the rates, and the filter after a step."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from mpi4py import MPI

from parhyp.discretization.executor import Discretization
from parhyp.discretization.stencil import BySite
from parhyp.grid.mesh import Array, Mesh
from parhyp.kernels import Output
from parhyp.problem import Model
from parhyp.schemes.compact.filter import Filter
from parhyp.schemes.compact.lines import Solves
from parhyp.schemes.compact.roughness import Roughness
from parhyp.schemes.compact.slopes import Slopes, times_band
from parhyp.schemes.compact.tridiagonal import GridLines

if TYPE_CHECKING:
    from parhyp.schemes.compact.scheme import Compact


class CompactDiscretization(Discretization):
    def __init__(
        self, scheme: "Compact", model: Model, mesh: Mesh, comm: MPI.Intracomm, *, pointwise: bool
    ) -> None:
        super().__init__(scheme, model, mesh, comm, pointwise=pointwise)
        space, stencil = self.space, self.stencil
        self._lines = [GridLines(space.grid, axis) for axis in stencil.axes]
        arrays, self._update_slopes = self.derived(space.ghosted.array)
        space.inputs.update(arrays)
        if model.law.has_medium:
            medium = Solves(space, self._lines, Slopes(stencil, "medium", stencil.medium).systems())
            medium()
            space.inputs.update(medium.arrays)

        automatic = scheme.filter_passes is None and scheme.safeguards
        self._roughness = Roughness(space) if automatic else None
        # An explicit step is a third as long as the paper's, and needs less of the filter.
        usual_passes = 2 if scheme.safeguards and not scheme.implicit else 4
        self._passes = usual_passes if scheme.filter_passes is None else scheme.filter_passes
        self._filters = [
            Filter(stencil, axis, scheme.mu, scheme.safeguards) for axis in stencil.axes
        ]
        self._filter_steps: list[Callable[[], None]] = []  # compiled when first needed

    def derived(self, state: Array) -> tuple[Mapping[str, Array], Callable[[], None]]:
        systems = Slopes(self.stencil, "state", self.stencil.state).systems()
        solves = Solves(self.space, self._lines, systems, state=state)
        return solves.arrays, solves

    def mass(self, values: BySite) -> BySite:
        return times_band(self.stencil, values)

    def residual_into(self, out: Output) -> Callable[[float], None]:
        rates = super().residual_into(out)

        def residual(time: float) -> None:
            self._update_slopes()
            rates(time)

        return residual

    def initialise(self) -> None:
        """A jump in the data is filtered too, so the value of the node on it hardly matters."""
        super().initialise()
        if self._roughness:
            self._filter_if_needed()

    def finish_step(self, time: float) -> bool:
        filtered = self._filter_if_needed()
        return super().finish_step(time) or filtered

    def _filter_if_needed(self) -> bool:
        if self._roughness:
            self._share_state()
            if not self._roughness.is_rough():
                return False
        if self._passes and not self._filter_steps:
            self._filter_steps = [self._filter_step(formulas) for formulas in self._filters]
        for step in self._filter_steps * self._passes:
            step()
        return self._passes > 0

    def _filter_step(self, formulas: Filter) -> Callable[[], None]:
        space = self.space
        solves = Solves(space, self._lines, formulas.systems())
        apply = space.bind(
            self.kernel(formulas.filtered()), space.state, rows=None, **solves.arrays
        )

        def step() -> None:
            self._share_state()
            solves()
            apply(*space.scalars(0.0))

        return step

    def _share_state(self) -> None:
        """The closures are one-sided, so ghosts beyond the boundary need no filling."""
        self.space.ghosted.interior[...] = self.space.state
        self.space.ghosted.exchange()
