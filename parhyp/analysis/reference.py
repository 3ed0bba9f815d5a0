"""Errors against a run on a finer grid, for problems without an exact solution."""

import numpy as np

from parhyp.grid.layout import CELL, NODE, Site
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import parameter_function
from parhyp.output.solution import Norms, Solution
from parhyp.problem import Model


def has_counterpart(site: Site) -> bool:
    """Whether the site's unknowns are means or samples of those on a grid that is nested in it."""
    return all(place in (CELL, NODE) for place in site.places)


def differences(model: Model, coarse: Solution, fine: Solution, site: Site) -> dict[str, Norms]:
    """Collective. By variable. The fine grid has a whole number of cells in each coarse one.

    Averages are merged in the conserved variables, and then converted like the coarse ones.
    """
    law = model.law
    own, merged = (
        np.array([solution.gather(name, site.name) for name in law.conserved_names])
        for solution in (coarse, fine)
    )
    mesh = coarse._frame.run.mesh
    weights = mesh.relative_volumes(site)
    if site.places[-1] == CELL:
        merged = merged * fine._frame.run.mesh.relative_volumes(site)
    grids = zip(site.places, coarse.coordinates(), fine.coordinates(), strict=True)
    for axis, (place, few, many) in enumerate(grids):
        ratio, lines = len(many) // len(few), merged.swapaxes(-1 - axis, -1)
        kept = lines[..., ::ratio] if place == NODE else _merged(lines, ratio)
        merged = kept.swapaxes(-1 - axis, -1)
    if site.places[-1] == CELL:
        merged = merged / weights

    position = np.meshgrid(*coarse.coordinates(site.name))
    medium = [parameter_function(law, x, mesh)(*position, time=coarse.time) for x in law.fields]
    w, merged_w = (law.evaluate(law.primitive, medium, u=u) for u in (own, merged))
    errors = abs(np.concatenate([w - merged_w, own - merged]))
    return {
        name: Norms(
            float((weights * error).mean()),
            float(np.sqrt((weights * error**2).mean())),
            float(error.max()),
        )
        for name, error in zip(law.primitive_names + law.conserved_names, errors, strict=True)
    }


def _merged(lines: Array, ratio: int) -> Array:
    return lines.reshape(*lines.shape[:-1], -1, ratio).mean(axis=-1)
