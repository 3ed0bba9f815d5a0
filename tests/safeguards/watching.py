"""Running a problem with the default scheme, while watching every unknown at every step."""

from dataclasses import replace

import numpy as np

import parhyp as ph
from parhyp.cases import case

SITES = {1: ("cells", "nodes"), 2: ("cells", "x_faces", "y_faces", "nodes")}


def named(name, **changes):
    return replace(case(name).problem, **changes)


def unknowns(solution, name):
    """One variable at all sites."""
    sites = SITES[solution.gather(name).ndim]
    return np.concatenate([solution.gather(name, at).ravel() for at in sites])


def watched(problem, cells, names, scheme="hybrid", every=1):
    """The solution, and the least and the largest value that the named variables took."""
    ranges = []

    def look(simulation):
        if simulation.steps % every == 0:
            values = np.array([unknowns(simulation.solution, name) for name in names])
            ranges.append((values.min(), values.max()))

    solution = ph.solve(problem, scheme, cells, callback=look)
    return solution, np.min(ranges), np.max(ranges)
