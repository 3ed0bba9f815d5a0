"""The conservative post-processing that ties the meshes together: sections 2.1 and 3."""

from functools import reduce
from itertools import permutations
from operator import add

from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point
from parhyp.finite_volume.limiters import minmod
from parhyp.finite_volume.positivity import admissible_rise
from parhyp.finite_volume.tracers import bounded_rise
from parhyp.formulas import Vector, where
from parhyp.schemes.dual.cells import is_cliff


def post_processed(stencil: Stencil, *, safeguards: bool) -> BySite:
    """The mean of both orders of sweeps. An inadmissible value stays, and fails the step."""
    cells, *meshes = (site.name for site in stencil.layout)
    outcomes: dict[str, list[Vector]] = {name: [] for name in stencil.state}
    for order in permutations(stencil.axes):
        averages = stencil.state[cells]
        for axis in order:
            cell, face = stencil.point(cells, averages), stencil.point(meshes[axis]).conserved
            rise = minmod(averages - face, face.shift(axis, 1) - averages)
            if safeguards:
                rise = bounded_rise(cell, axis, admissible_rise(cell, rise))
            low, high = averages - rise, averages + rise
            face = (high.shift(axis, -1) + low) / 2  # (2.8)
            cliff = is_cliff(cell, axis) & safeguards
            low = where(cliff, low, face)
            high = where(cliff.shift(axis, 1), high, face.shift(axis, 1))
            averages = (low + high) / 2  # (2.9)
            outcomes[meshes[axis]].append(face)
        outcomes[cells].append(averages)

    result = {}
    for site in stencil.layout:
        mean = reduce(add, outcomes[site.name]) / len(outcomes[site.name])
        new = (
            Point(stencil.law, mean, stencil.medium[site.name]).primitive
            if site.primitive
            else mean
        )
        admissible = stencil.point(site.name).admissible if site.primitive or safeguards else True
        result[site.name] = where(admissible, new, stencil.state[site.name])
    return result
