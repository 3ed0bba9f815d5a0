"""What one group does to the other, as kernels.

Most of the grid takes the plain stencil. A rim along the sides has the closures and the PML.
"""

from collections.abc import Callable, Mapping
from functools import partial

from parhyp.boundaries.pml import damping_rates
from parhyp.formulas import Formula, weighted_sum, where
from parhyp.kernels import PlanarKernel
from parhyp.parallel import together
from parhyp.schemes.staggered.layout import StaggeredGrid
from parhyp.schemes.staggered.patch_rates import PatchRates
from parhyp.schemes.staggered.splittings import STEP, pade
from parhyp.schemes.staggered.system import Coupling, Entry
from parhyp.schemes.staggered.unknowns import Key, Unknowns, plane, read


class Rates:
    """Of one group. `is_free` is 0 where a side holds a variable. Creating them is collective."""

    def __init__(self, layout: StaggeredGrid, group: int, is_free: Unknowns) -> None:
        self._layout, system = layout, layout.system
        self._variables, self._couplings = system.groups[group], system.driving(group)
        own = {e: x for e, x in system.stiffness.items() if e[0] in self._variables}
        self._stiffness, varying = system.with_fields(
            own, partial(read, "stiffness"), layout.weighted
        )
        fields = {plane("stiffness", entry): layout.materials.stiffness[entry] for entry in varying}
        medium = layout.space.sampler.medium
        with together(layout.grid.comm):
            for c in self._couplings if layout.model.matched_layers else ():
                position = layout.positions(system.sites[c.driven])
                rates = damping_rates(layout.model, layout.grid.mesh, medium, position)
                fields[plane("damping", c)] = rates[c.axis]
        self._planes = {**layout.planes(fields), **is_free.named("is free")}
        self._bands = {
            c: layout.axes[c.axis].difference(system.on_face[c.driven][c.axis])
            for c in self._couplings
        }
        patched = (c for c in self._couplings if c in layout.patches)
        self._patches = [PatchRates(layout, c) for c in patched if len(layout.patches[c].weights)]

    def adding(self, source: Unknowns, target: Unknowns) -> list[Callable[[], None]]:
        """Calls that add the rates at the source, times the STEP, to the target."""
        layout, (weight, _) = self._layout, STEP.read()
        planes = {**self._planes, **source.named("source"), **target.named("target")}
        plain = self._combined({c: self._plain(c) for c in self._couplings}, self._stiffness)
        parts = {c: self._in_rim(c) for c in self._couplings}
        # A strain that changes one normal stress changes the other too.
        moduli = {k: where((x := self._stiffness[k, k]) > 0, x, 1) for k in self._variables}
        ratios = {(j, k): x / moduli[k] for (j, k), x in self._stiffness.items()}
        closed = self._combined(parts, ratios | {(k, k): 1 for k in self._variables})
        closed.update(parts.items() if layout.remembers else ())
        calls = []
        for rates, windows in zip((plain, closed), (layout.core, layout.rim), strict=True):
            sums = {plane("target", k): read("target", k) + weight * x for k, x in rates.items()}
            kernel = PlanarKernel(sums)
            calls += [layout.bind(kernel, each, planes, self._bands.values()) for each in windows]
        return [*calls, *(patch.adding(source, target, planes) for patch in self._patches)]

    def magnitudes(self, work: Unknowns) -> list[Callable[[], None]]:
        """Calls that set the group to its rates, with every factor taken as positive."""
        layout, sizes = self._layout, {entry: abs(x) for entry, x in self._stiffness.items()}
        rates = self._combined({c: self._slope(c) for c in self._couplings}, sizes)
        kernel = PlanarKernel({plane("source", k): rate for k, rate in rates.items()})
        bands = [band._replace(array=abs(band.array)) for band in self._bands.values()]
        call = layout.bind(kernel, layout.whole, {**self._planes, **work.named("source")}, bands)
        return [call, *(patch.magnitudes(work) for patch in self._patches)]

    def _plain(self, c: Coupling) -> Formula:
        """The coupling's rate of a conserved variable, by the interior stencil."""
        layout, flux = self._layout, read("source", c.driver)
        low, pairs = -layout.system.on_face[c.driven][c.axis], range(len(layout.weights))
        rises = (flux.shift(c.axis, low + 1 + k) - flux.shift(c.axis, low - k) for k in pairs)
        per_length = layout.space.stencil.geometry.derivative(-c.sign, c.axis)
        return per_length * weighted_sum(layout.weights, rises)

    def _slope(self, c: Coupling) -> Formula:
        difference = self._bands[c].times(read("source", c.driver))
        return self._layout.space.stencil.geometry.derivative(difference, c.axis)

    def _in_rim(self, c: Coupling) -> Formula:
        """The coupling's rate of its own primitive.

        In a PML the part that it has driven decays (Bérenger 1994). Padé's form of the exponential
        integrates that while the other group is frozen.
        """
        stiffness = read("is free", c.driven) * self._stiffness[c.driven, c.driven]
        rate = -c.sign * stiffness * self._slope(c)
        if not self._layout.model.matched_layers:
            return rate
        damping, (_, frozen) = read("damping", c), STEP.read()
        return (rate - damping * read("source", c)) / pade(damping * frozen)

    def _combined(
        self, terms: Mapping[Coupling, Formula], matrix: Mapping[Entry, Formula]
    ) -> dict[Key, Formula]:
        """The matrix times each variable's sum of terms."""
        sums = {k: sum(x for c, x in terms.items() if c.driven == k) for k in self._variables}
        return {j: sum(matrix.get((j, k), 0) * x for k, x in sums.items()) for j in sums}
