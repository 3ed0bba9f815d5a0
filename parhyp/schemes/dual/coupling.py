"""The conservative post-processing that ties the meshes together: sections 2.1 and 3."""

from functools import reduce
from itertools import permutations
from operator import add, or_

from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point
from parhyp.finite_volume.limiters import KEPT, minmod, physical_share
from parhyp.formulas import Vector, minimum, rarely, where
from parhyp.schemes.dual.cells import is_cliff


def post_processed(stencil: Stencil, *, safeguards: bool) -> BySite:
    """The mean of both orders of sweeps. An unphysical value stays, so that the step is refused."""
    cells, *meshes = (site.name for site in stencil.layout)
    outcomes: dict[str, list[Vector]] = {name: [] for name in stencil.state}
    for order in permutations(stencil.axes):
        averages = stencil.state[cells]
        for axis in order:
            cell, face = stencil.point(cells, averages), stencil.point(meshes[axis]).conserved
            rise = minmod(averages - face, face.shift(axis, 1) - averages)
            if safeguards:
                rise = _physical(cell, rise)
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
        sound = stencil.point(site.name).admissible if site.primitive or safeguards else True
        result[site.name] = where(sound, new, stencil.state[site.name])
    return result


def _physical(cell: Point, rise: Vector) -> Vector:
    """The rise from centre to edge, shortened until both edges are safely physical."""
    edges = (Point(cell.law, cell.conserved + change, cell.medium) for change in (rise, -rise))
    too_low = minimum(*(edge.positives for edge in edges)) < KEPT * cell.positives
    share = minimum(physical_share(cell, rise), physical_share(cell, -rise))
    return rarely(reduce(or_, too_low, False), share * rise, rise)
