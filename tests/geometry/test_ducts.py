"""An Outflow where a duct still changes its width."""

import warnings

import numpy as np
import pytest

import parhyp as ph

BOX = [(0, 1), (0, 1)]


def flare(rate):
    return ph.Mapped(lambda s, t: (s, t * (1 + rate * s)), BOX), None


def ramp(rate):
    return BOX, dict(ramp=ph.Obstacle(lambda x, y: y - 0.4 + rate * x))


def skewed(rate):
    return ph.Mapped(lambda s, t: (s + rate * np.sin(np.pi * s) * t * t, t), BOX), None


def duct(shape, mach, end=None, t_end=3):
    (domain, bodies), stream, wall = shape, dict(rho=1.4, u=mach, v=0, p=1), ph.Wall()
    sides = dict(left=ph.Inflow(stream), right=end or ph.Outflow(), bottom=wall, top=wall)
    return ph.solve(
        ph.Problem(ph.Euler(), domain, stream, sides, t_end, obstacles=bodies), "muscl", 20
    )


@pytest.mark.mpi
@pytest.mark.parametrize("shape", [flare, ramp])
@pytest.mark.parametrize(("rate", "word"), [(0.2, "widens"), (-0.2, "narrows")])
def test_the_drift_of_a_subsonic_stream_is_told(shape, rate, word):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*towards the Outflow")
        with pytest.raises(ph.ParhypWarning, match=f"{word} towards the Outflow on the right"):
            duct(shape(rate), 0.3)


def test_so_is_the_growth_from_rest():
    with pytest.warns(ph.ParhypWarning, match="narrows towards"):
        duct(flare(-0.5), 0, t_end=5)


@pytest.mark.filterwarnings("error::parhyp.ParhypWarning")
@pytest.mark.parametrize(
    ("shape", "mach", "end"),
    [
        (flare(0.2), 2, None),
        (skewed(0.2), 0.3, None),
        (ramp(0), 0.3, None),
        (flare(0.2), 0.3, ph.Prescribed(p=1)),
    ],
)
def test_other_ducts_settle_without_a_warning(shape, mach, end):
    early, late = (duct(shape, mach, end, t).gather("p")[-5:].mean() for t in (80, 100))
    assert late == pytest.approx(early, abs=1e-5)
