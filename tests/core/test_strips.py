"""A 1D problem on a 2D strip that is thinner than the scheme's ghosts."""

import numpy as np
import pytest

import parhyp as ph

ON_CELLS = ["muscl", "muscl:semi_discrete=true", "fveg"]  # whose walls are nothing but images
STRIPS = [(scheme, ph.Wall()) for scheme in ON_CELLS]
STRIPS += [(scheme, ph.Periodic()) for scheme in (*ON_CELLS, "dual", "hybrid")]


def tube(x, y):
    return dict(rho=1 + (x < 0.5), u=0, v=0, p=1 + (x < 0.5), dye=np.sin(9 * x))


def ripples(x, y):
    return tube(x, y) | dict(v=0.3 * np.sin(np.pi * y), dye=np.cos(np.pi * y) * x)


@pytest.mark.mpi
@pytest.mark.parametrize(("scheme", "side"), STRIPS, ids=str)
def test_two_rows_are_a_part_of_many(scheme, side):
    """Between walls, the rows beyond are images; a periodic strip holds one whole wave."""
    sides = dict(left=ph.Outflow(), right=ph.Outflow(), bottom=side, top=side)
    gas, height = ph.WithTracers(ph.Euler(), "dye"), 1 if side == ph.Wall() else 2
    thin, wide = (
        ph.solve(
            ph.Problem(gas, [(0, 1), (0, k * height)], ripples, sides, 0.1),
            scheme,
            (24, 2 * k),
            dt=0.01,
        )
        for k in (1, 3)
    )
    for name in ("rho", "v", "dye"):
        np.testing.assert_allclose(thin.gather(name), wide.gather(name)[:2], rtol=0, atol=1e-9)
