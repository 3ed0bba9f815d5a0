"""Errors against a run on a finer grid, for problems without an exact solution."""

import numpy as np

from parhyp.grid.layout import CELL, NODE, Site
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import parameter_function
from parhyp.output.solution import Norms, Solution
from parhyp.problem import Model

_TINY = 2.0**-100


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
    mesh, ours = coarse._frame.run.mesh, [range(n) for n in own.shape[:0:-1]]
    weights = coarse._frame.geometry.volumes(site, ours)
    shares = fine._frame.geometry.volumes(site, [range(n) for n in merged.shape[:0:-1]])
    # An unknown on an axis has no volume, and one in a solid has no value.
    shares = np.where(np.isnan(merged[0]), 0, np.maximum(shares / shares.max(), _TINY))
    sums = np.concatenate([np.where(shares > 0, merged * shares, 0), shares[None]])
    grids = zip(site.places, mesh.cells, fine._frame.run.mesh.cells, strict=True)
    for axis, (place, few, many) in enumerate(grids):
        ratio, lines = many // few, sums.swapaxes(-1 - axis, -1)
        kept = lines[..., ::ratio] if place == NODE else _merged(lines, ratio)
        sums = kept.swapaxes(-1 - axis, -1)
    in_both = (sums[-1] > 0) & ~np.isnan(own[0])
    own, merged = own[:, in_both], sums[:-1, in_both] / sums[-1, in_both]
    weights = weights[in_both] / weights[in_both].mean()

    position = [x[in_both] for x in mesh.points(site, ours)]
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
