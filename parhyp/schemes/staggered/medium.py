"""The stiffness at each variable's site: its value there, or an average where a jump cuts it."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from parhyp.formulas import Expr
from parhyp.grid.boundary_data import Indices
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.grid.quadrature import Quadrature
from parhyp.grid.sampling import Sampler
from parhyp.schemes.staggered.system import VELOCITIES, Entry, System

STRONG = 8.0  # a ratio of moduli or of densities, from which a jump needs care
_STEEP = 0.3  # a parameter that changes by this share across a cell is as good as a jump
# Along each axis of a cell with a jump, and of one with a steep jump; by dimensions
_SAMPLES = {1: (512, 512), 2: (4, 32)}
_POINTS = 2**17  # that are sampled at once


class Materials:
    """This rank's part, in arrays `[j, i]` that are zero at unused unknowns. It is all local."""

    def __init__(self, system: System, sampler: Sampler) -> None:
        self._system, self._sampler, grid = system, sampler, sampler.grid
        self.stiffness: dict[Entry, Array] = {}
        self.compliance: dict[Entry, Array] = {}  # never averaged
        self.medium: dict[Site, Array] = {}  # `[field, (j,) i]`, at the unknowns in use
        self.is_cut = np.zeros(grid.shape)
        self._lightness = system.stiffness[(system.groups[VELOCITIES][0],) * 2]  # 1 / rho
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
        entries = [formulas[entry] for entry in itertools.product(block, repeat=2)]
        values = self._system.law.evaluate(entries, medium)
        shape = values.shape[1:] or (1,) * (medium.ndim - 1)
        return values.reshape(len(block), len(block), *shape)

    def _padded(self, values: Array) -> Array:
        array, values = np.zeros(self._sampler.grid.shape), np.atleast_2d(values)
        array[: len(values), : values.shape[1]] = values
        return array

    def _average(self, site: Site, block: list[int], stiffness: Array) -> None:
        sampler = self._sampler
        quadrature, is_cut = Quadrature(sampler.grid.mesh, site), np.zeros(stiffness.shape[2:])
        for index, centres in sampler.batches(site, is_cut.shape):
            rule = quadrature.rule(centres)
            values = sampler.medium(*rule.positions)
            jumps = quadrature.touches_jump(lambda *_, values=values: values, centres, 0.0)
            low, high = values.min(axis=(2, 3)), values.max(axis=(2, 3))
            is_steep = (high - low > _STEEP * np.maximum(-low, high)).any(axis=0)
            is_cut[index] = jumps | is_steep
            # An average would leave some of a heavy medium's mass beyond a light one's soft spring.
            lightness = sampler.law.evaluate([self._lightness], values)[0].reshape(len(jumps), -1)
            is_step = lightness.max(axis=1) > STRONG * lightness.min(axis=1)
            few, many = _SAMPLES[len(index)]
            kinds = (jumps & ~is_steep, few, 1), (is_steep & ~is_step, many, 1), (is_step, 2, 1e-6)
            for kind, count, size in kinds:
                for cut in _in_batches(np.flatnonzero(kind), _POINTS // count ** len(index)):
                    position = self._within([x[cut] for x in centres], count, size)
                    fine = self._matrices(self._system.stiffness, block, sampler.medium(*position))
                    fine = np.broadcast_to(fine, (*fine.shape[:2], *position[0].shape))
                    stiffness[:, :, *(i[cut] for i in index)] = self._homogenised(fine, block)
        self.is_cut = np.maximum(self.is_cut, self._padded(is_cut))

    def _within(self, centres: list[Array], count: int, size: float) -> list[Array]:
        """Points `[cell, along x(, along y)]`. Beyond a side lies the image of the medium."""
        mesh, lines = self._sampler.grid.mesh, []
        for axis, (centre, n) in enumerate(zip(centres, mesh.cells, strict=True)):
            x = centre[:, None] + size * ((np.arange(count) + 0.5) / count - 0.5)
            x = x % n if mesh.periodic[axis] else n - abs(n - abs(x))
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
