"""What one group does to the other, as kernels.

Most of the grid takes the plain stencil. A rim along the sides has the closures and the PML.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from parhyp.boundaries.pml import PML, damping_rates
from parhyp.formulas import Formula, weighted_sum, where
from parhyp.grid.mesh import Array
from parhyp.kernels import LINE_MARGIN, PlanarKernel, ScalarInput
from parhyp.kernels.planar import Window
from parhyp.parallel import together
from parhyp.petsc import PETSc
from parhyp.schemes.staggered.layout import Key, StaggeredGrid, Unknowns, plane, read
from parhyp.schemes.staggered.system import Coupling, Entry

# The weight of the rates; and how long the driving group is frozen, which is 0 for a mere rate
STEP = ScalarInput("step of a group", 2)


def core_and_rim(layout: StaggeredGrid) -> tuple[list[Window], list[Window]]:
    """This rank's share of each. They do not depend on the ranks, and so neither does a result."""
    grid, inner = layout.grid, [slice(0, 1)] * 2
    for axis, line in enumerate(layout.axes):
        depths = [line.depth] * 2
        for edge in (each for each in layout.model.matched_layers if each.axis == axis):
            assert isinstance(edge.condition, PML)
            cells = math.ceil(edge.condition.width / grid.mesh.spacing[axis])
            depths[edge.high] = max(line.depth, cells)
        own = grid.owned[axis]
        start, stop = np.clip(
            [depths[0] - own.start, line.cells - depths[1] - own.start], 0, len(own)
        )
        inner[1 - axis] = slice(int(start), int(max(start, stop)))
    (rows, columns), (ny, nx) = inner, grid.shape
    rim = [(slice(0, rows.start), slice(0, nx)), (slice(rows.stop, ny), slice(0, nx))]
    rim += [(rows, slice(0, columns.start)), (rows, slice(columns.stop, nx))]
    return _not_empty([(rows, columns)]), _not_empty(rim)


def _not_empty(windows: list[Window]) -> list[Window]:
    return [each for each in windows if all(part.stop > part.start for part in each)]


def _pade(z: Formula) -> Formula:
    """z / (1 - exp(-z)), to fourth order and never zero."""
    return 1 + z * (1 / 2 + z * (1 / 12))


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
        with together(layout.grid.comm):
            for c in self._couplings if layout.model.matched_layers else ():
                position, medium = (
                    layout.positions(system.sites[c.driven]),
                    layout.space.sampler.medium,
                )
                rates = damping_rates(layout.model, layout.grid.mesh, medium, position)
                fields[plane("damping", c)] = rates[c.axis]
        self._planes = {**layout.planes(fields), **is_free.named("is free")}
        self._bands = {
            c: layout.axes[c.axis].difference(system.on_face[c.driven][c.axis])
            for c in self._couplings
        }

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
        for rates, windows in zip((plain, closed), core_and_rim(layout), strict=True):
            sums = {plane("target", k): read("target", k) + weight * x for k, x in rates.items()}
            kernel = PlanarKernel(sums)
            calls += [layout.bind(kernel, each, planes, self._bands.values()) for each in windows]
        return [*calls, *(self._patch(c, source, target) for c in self._patched)]

    def magnitudes(self, work: Unknowns) -> list[Callable[[], None]]:
        """Calls that set the group to its rates, with every factor taken as positive."""
        layout, sizes = self._layout, {entry: abs(x) for entry, x in self._stiffness.items()}
        rates = self._combined({c: self._slope(c) for c in self._couplings}, sizes)
        kernel = PlanarKernel({plane("source", k): rate for k, rate in rates.items()})
        bands = [band._replace(array=abs(band.array)) for band in self._bands.values()]
        call = layout.bind(kernel, layout.whole, {**self._planes, **work.named("source")}, bands)
        return [call, *(self._patch_of_magnitudes(c, work) for c in self._patched)]

    @property
    def _patched(self) -> list[Coupling]:
        patches = self._layout.patches
        return [c for c in self._couplings if c in patches and len(patches[c].weights)]

    def _patch(self, c: Coupling, source: Unknowns, target: Unknowns) -> Callable[[], None]:
        """What `_in_rim` would add for the change of the stencil at strong contrasts."""
        layout, (rows, _, weights) = self._layout, self._layout.patches[c]
        slopes, step = self._product(c, source, weights), layout.space.array(STEP)
        is_free = self._planes[plane("is free", c.driven)][rows]
        shares = {j: -c.sign * is_free * x for j, x in self._column(c).items()}
        if layout.remembers:
            is_in_rim = np.zeros(layout.grid.shape)
            for window in target.rim:
                is_in_rim[window] = 1
            shares[c] = is_in_rim[rows] * shares[c.driven]
        adds = [(*target.flat(key, rows), share) for key, share in shares.items()]
        damping = self._planes[plane("damping", c)][rows] if layout.model.matched_layers else 0

        def add() -> None:
            change = step[0] / _pade(damping * step[1]) * slopes()
            for values, places, share in adds:
                values[places] += share * change

        return add

    def _patch_of_magnitudes(self, c: Coupling, work: Unknowns) -> Callable[[], None]:
        rows, _, weights = self._layout.patches[c]
        whole = self._bands[c].array[:, LINE_MARGIN + rows[1 - c.axis]].T
        slopes = self._product(c, work, abs(whole + weights) - abs(whole))

        def add() -> None:
            for j, share in self._column(c).items():
                work[j][rows] += abs(share) * slopes()

        return add

    def _column(self, c: Coupling) -> dict[Key, Array]:
        """The stiffness by which a patch's rows drive each variable."""
        stiffness, rows = self._layout.materials.stiffness, self._layout.patches[c].rows
        return {j: x[rows] for (j, k), x in stiffness.items() if k == c.driven}

    def _product(self, c: Coupling, source: Unknowns, weights: Array) -> Callable[[], Array]:
        """A function that gives the derivatives of the driver which these weights stand for."""
        grid, ((j, i), offsets, _) = self._layout.grid, self._layout.patches[c]
        shifts = np.array(offsets) * np.eye(2, dtype=int)[c.axis, :, None]
        values, columns = source.flat(c.driver, (j[:, None] + shifts[1], i[:, None] + shifts[0]))
        starts = np.arange(0, weights.size + 1, len(offsets), dtype=PETSc.IntType)
        csr = (
            starts,
            columns.ravel().astype(starts.dtype),
            weights.ravel() / grid.mesh.spacing[c.axis],
        )
        matrix = PETSc.Mat().createAIJWithArrays((len(j), len(values)), csr, comm=PETSc.COMM_SELF)
        result = np.zeros(len(j))
        x, y = (PETSc.Vec().createWithArray(v, comm=PETSc.COMM_SELF) for v in (values, result))

        def product() -> Array:
            matrix.mult(x, y)
            return result

        return product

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
        return (rate - damping * read("source", c)) / _pade(damping * frozen)

    def _combined(
        self, terms: Mapping[Coupling, Formula], matrix: Mapping[Entry, Formula]
    ) -> dict[Key, Formula]:
        """The matrix times each variable's sum of terms."""
        sums = {k: sum(x for c, x in terms.items() if c.driven == k) for k in self._variables}
        return {j: sum(matrix.get((j, k), 0) * x for k, x in sums.items()) for j in sums}
