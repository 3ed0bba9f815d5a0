"""The stiffness at each variable's site: its value there, or an average where a jump cuts it."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from parhyp.equations.algebra import depends
from parhyp.formulas import Expr, Vector
from parhyp.grid.boundary_data import Indices
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.grid.quadrature import Quadrature
from parhyp.grid.sampling import Sampler
from parhyp.schemes.staggered.system import VELOCITIES, Entry, System

STRONG = 8.0  # a ratio of moduli or of densities, from which a jump needs care
_STEEP = 0.3  # a parameter that changes by this share across a cell is as good as a jump
_SAMPLES = 4, 32  # along each axis of a cell with a jump, and of one with a steep jump
_POINTS = 2**17  # that are sampled at once


class Materials:
    """This rank's part, in arrays `[j, i]` that are zero at unused unknowns. It is all local."""

    def __init__(self, system: System, sampler: Sampler) -> None:
        self._system, self._sampler, grid = system, sampler, sampler.grid
        self.stiffness: dict[Entry, Array] = {}
        self.compliance: dict[Entry, Array] = {}  # never averaged
        self.medium: dict[Site, Array] = {}  # `[field, (j,) i]`, at the unknowns in use
        self.is_cut = np.zeros(grid.shape)
        for site, block in system.blocks():
            shape = tuple(map(len, reversed(grid.in_use(site))))
            self.medium[site] = medium = np.zeros((len(system.law.fields), *shape))
            if system.law.fields:
                replace(sampler, pointwise=True).sample_medium(site, medium)
            stiffness, compliance = (
                np.broadcast_to(self._matrices(each, block, medium), (len(block),) * 2 + shape)
                for each in (system.stiffness, system.compliance)
            )
            if system.law.wave_medium:
                self._average(site, block, stiffness := stiffness.copy())
            for (a, j), (b, k) in itertools.product(enumerate(block), repeat=2):
                self.stiffness[j, k] = self._padded(stiffness[a, b])
                self.compliance[j, k] = self._padded(compliance[a, b])

    def at(self, entry: Entry, *position: Array) -> Array:
        """The stiffness at any points."""
        found = self._system.law.evaluate(
            [self._system.stiffness[entry]], self._sampler.medium(*position)
        )
        return np.broadcast_to(found[0], position[0].shape)

    def _matrices(self, formulas: Mapping[Entry, Expr], block: list[int], medium: Array) -> Array:
        entries = [formulas[j, k] for j in block for k in block]
        values = self._system.law.evaluate(entries, medium)
        shape = values.shape[1:] or (1,) * (medium.ndim - 1)
        return values.reshape(len(block), len(block), *shape)

    def _padded(self, values: Array) -> Array:
        array, values = np.zeros(self._sampler.grid.shape), np.atleast_2d(values)
        array[: len(values), : values.shape[1]] = values
        return array

    def _average(self, site: Site, block: list[int], stiffness: Array) -> None:
        sampler, ndim = self._sampler, stiffness.ndim - 2
        quadrature, is_cut = Quadrature(sampler.grid.mesh, site), np.zeros(stiffness.shape[2:])
        (few, many), system, first = _SAMPLES, self._system, block[0]
        has_mass = system.group(first) == VELOCITIES and any(system.on_face[first])
        has_mass &= depends(Vector([system.stiffness[first, first]]), system.law.medium)
        for index, centres in sampler.batches(site, is_cut.shape):
            values = sampler.wave_medium(*quadrature.rule(centres).positions)
            jumps = quadrature.touches_jump(lambda *_, values=values: values, centres, 0.0)
            low, high = values.min(axis=(2, 3)), values.max(axis=(2, 3))
            is_steep = (high - low > _STEEP * np.maximum(-low, high)).any(axis=0)
            is_cut[index] = jumps | is_steep
            kinds: list[tuple[np.ndarray, int, Callable[..., Array]]]
            kinds = [(jumps & ~is_steep, few, self._sampled), (is_steep, many, self._sampled)]
            if has_mass:
                lightness = self.at((first, first), *quadrature.rule(centres, 2.0).positions)
                is_step = lightness.max(axis=(1, 2)) > STRONG * lightness.min(axis=(1, 2))
                kinds.append((is_step, many, self._lumped))
            if ndim == 2 and system.law.equation._may_be_fluid:
                is_shore = self._is_shore(centres, quadrature.rule(centres).positions)
                kinds = [(kind & ~is_shore, count, sample) for kind, count, sample in kinds]
                kinds.append((is_shore, 2, self._stepped))
            for kind, count, sample in kinds:
                for cut in _in_batches(np.flatnonzero(kind), _POINTS // count**ndim):
                    fine = sample(block, [x[cut] for x in centres], count)
                    stiffness[:, :, *(i[cut] for i in index)] = self._homogenised(fine, block)
        self.is_cut = np.maximum(self.is_cut, self._padded(is_cut))

    def _is_shore(self, centres: list[Array], points: Sequence[Array]) -> np.ndarray:
        """Whether fluid meets solid at these cells' points, or at the centres that they touch."""
        law, medium = self._system.law, self._sampler.medium
        shears = (
            law.parameter("c33", medium(*x)) for x in (points, self._within(centres, 2, True))
        )
        is_fluid = np.hstack([each.reshape(len(each), -1) == 0 for each in shears])
        return is_fluid.any(axis=1) & ~is_fluid.all(axis=1)

    def _stepped(self, block: list[int], centres: list[Array], count: int) -> Array:
        """As `_sampled` at a shore, where each cell of the grid takes the medium of its centre.

        Fine layers there would carry slow waves of their own, or glue the fluid to the solid. A
        corner with one fluid cell bears shear, as all four faces around it move with the solid.
        """
        fine = self._sampled(block, centres, count, stepped=True)
        is_notch = (fine == 0).sum(axis=(-2, -1), keepdims=True) == 1
        softest = np.where(fine == 0, np.inf, fine).min(axis=(-2, -1), keepdims=True)
        return np.where(is_notch & (fine == 0), softest, fine)

    def _sampled(
        self, block: list[int], centres: list[Array], count: int, stepped: bool = False
    ) -> Array:
        """The stiffness `[row, column, cell, along x(, along y)]` all over these cells."""
        position = self._within(centres, count, stepped)
        fine = self._matrices(self._system.stiffness, block, self._sampler.medium(*position))
        return np.broadcast_to(fine, (*fine.shape[:2], *position[0].shape))

    def _lumped(self, block: list[int], centres: list[Array], count: int) -> Array:
        """The same for a velocity, with the mass that moves with it in the cells on either side.

        A plain average would leave some of the water's mass beyond the soft spring of the air.
        """
        [k], system, mass = block, self._system, np.zeros(())
        axis = system.on_face[k].index(True)
        stress = next(c.driver for c in system.couplings if c[:2] == (k, axis))
        for side in (-1, 1):
            moved = [x + side / 2 * (along == axis) for along, x in enumerate(centres)]
            position = [np.flip(x, 1 + axis) if side > 0 else x for x in self._within(moved, count)]
            give, density = (1 / self.at((j, j), *position) for j in (stress, k))
            share = (give.cumsum(1 + axis) - give / 2) / give.sum(1 + axis, keepdims=True)
            mass = mass + (density * share).mean(1 + axis, keepdims=True)
        return 1 / mass[None, None]

    def _within(self, centres: list[Array], count: int, stepped: bool = False) -> list[Array]:
        """Points `[cell, along x(, along y)]`. Beyond a side lies the image of the medium."""
        mesh, lines = self._sampler.grid.mesh, []
        for axis, (centre, n) in enumerate(zip(centres, mesh.cells, strict=True)):
            x = centre[:, None] + (np.arange(count) + 0.5) / count - 0.5
            x = x % n if mesh.periodic[axis] else n - abs(n - abs(x))
            x = np.floor(x) + 0.5 if stepped else x
            shape = [count if k == axis else 1 for k in range(mesh.ndim)]
            lines.append(mesh.coordinate(axis, x).reshape(-1, *shape))
        return list(np.broadcast_arrays(*lines))

    def _homogenised(self, fine: Array, block: list[int]) -> Array:
        """The mean of both orders of averaging along the axes, each as for layers across it."""
        results = []
        for axes in itertools.permutations(self._system.axes):
            matrices = fine
            for axis in axes:
                carried = {each.driver for each in self._system.couplings if each.axis == axis}
                matrices = _across_layers(matrices, [k in carried for k in block], 3 + axis)
            results.append(matrices.reshape(fine.shape[:3]))
        return (results[0] + results[-1]) / 2


def _in_batches(index: Indices, size: int) -> list[Indices]:
    return [index[k : k + size] for k in range(0, len(index), size)]


def _across_layers(matrices: Array, is_continuous: list[bool], axis: int) -> Array:
    """The stiffness of a stack of layers (Backus 1962).

    At most one variable is the same in all layers, so its modulus has the harmonic mean. The
    others' strains are, so what is left of their moduli has the arithmetic one.
    """

    def mean(values: Array) -> Array:
        return values.mean(axis=axis - matrices.ndim, keepdims=True)

    if not any(is_continuous):
        return mean(matrices)
    k = is_continuous.index(True)
    with np.errstate(divide="ignore"):  # a fluid has no shear modulus
        modulus = 1 / mean(1 / matrices[k, k])
    if len(matrices) == 1:
        return modulus[None, None]
    ratios = matrices[k] / matrices[k, k]
    rest = mean(matrices - ratios * ratios[:, None] * matrices[k, k])
    return rest + mean(ratios) * mean(ratios)[:, None] * modulus
