"""A boundary condition that no scheme knows of, against standing waves."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import parhyp as ph
from parhyp.boundaries import Condition, Imposes
from parhyp.formulas import Vector

SIDES = dict(left=ph.Wall(), right=ph.FreeSurface(), bottom=ph.FreeSurface(), top=ph.Wall())


def organ_pipe(x, y, t=0.0):
    """p vanishes at x = 1 and y = 0, and the normal velocity at x = 0 and y = 1."""
    a, b = np.pi / 2, 3 * np.pi / 2
    w = np.hypot(a, b)
    p, swing = np.cos(a * x) * np.sin(b * y), np.sin(w * t + 1) / w
    u, v = a * np.sin(a * x) * np.sin(b * y), -b * np.cos(a * x) * np.cos(b * y)
    return dict(p=p * np.cos(w * t + 1), u=u * swing, v=v * swing)


PIPE = ph.Problem(ph.Acoustics(), [(0, 1)] * 2, organ_pipe, SIDES, 0.7, organ_pipe)


@pytest.mark.parametrize(
    "scheme", ["hybrid", "fully-discrete", "muscl", "dual", "fveg", "lax-wendroff"]
)
def test_a_free_surface_acts_as_its_images_would(scheme):
    """With all its images, the pipe fills a periodic square of four times its side."""
    unfolded = replace(PIPE, domain=[(0, 4)] * 2, boundary=ph.Periodic())
    own, whole = (
        ph.solve(*run, sampling="point") for run in [(PIPE, scheme, 12), (unfolded, scheme, 48)]
    )
    np.testing.assert_allclose(own.gather("p"), whole.gather("p")[:12, :12], rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("scheme", "source"),
    [("compact:implicit=false", None), ("hybrid:order=4", lambda state, x, y, t: dict(p=0))],
)
def test_one_sided_closures_have_order_four_there(scheme, source):
    problem = replace(PIPE, source=source)
    coarse, fine = (ph.solve(problem, scheme, n).errors("p").l1 for n in (32, 64))
    assert np.log2(coarse / fine) > 3.8


def test_a_layout_that_would_be_unstable_refuses_it():
    with pytest.raises(ph.UnsupportedError, match="layout=tensor"):
        ph.solve(PIPE, "hybrid:layout=faces", 12)


@pytest.mark.parametrize("equation", [ph.Euler(), ph.Acoustics(mean_flow=0.3), ph.Advection(1)])
def test_it_is_refused_where_it_has_no_image(equation):
    state = dict.fromkeys(equation.variables(), 1)
    with pytest.raises(ph.InputError, match="left side cannot be a FreeSurface"):
        ph.solve(ph.Problem(equation, [(0, 1)], state, ph.FreeSurface(), 1), "muscl", 8)


@dataclass(frozen=True)
class BackPressure(Condition):
    """An outer state that is a formula of the inner one."""

    imposes = Imposes.STATE

    def outer_state(self, inner, axis, data, distance):
        return inner.with_primitives(Vector([*inner.primitive[:-1], 0.9]))


@pytest.mark.parametrize("scheme", ["hybrid", "muscl", "dual", "fveg", "compact:implicit=false"])
def test_a_condition_may_be_any_formula_of_the_inner_state(scheme):
    """The lower pressure sends a rarefaction into the gas."""
    sides = dict(left=ph.Wall(), right=BackPressure())
    problem = ph.Problem(ph.Euler(), [(0, 1)], dict(rho=1, u=0, p=1), sides, 0.7)
    solution = ph.solve(problem, scheme, 100)
    behind, speed = solution.x > 0.6, 5 * 1.4**0.5 * (1 - 0.9 ** (1 / 7))
    assert solution.gather("p")[behind].mean() == pytest.approx(0.9, abs=1e-3)
    assert solution.gather("u")[behind].mean() == pytest.approx(speed, abs=1e-3)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("soft", [ph.FreeSurface(), ph.Prescribed(p=0)])
def test_hybrid_warns_of_a_side_that_is_partly_a_wall_and_its_remedy_is_stable(soft):
    def box(part):
        noise = np.random.default_rng(1).normal(size=(2, 8, 5))
        sides = dict.fromkeys(["left", "bottom", "top"], ph.Wall())
        sides["right"] = ph.Where(lambda x, y: y < 2, part, ph.Wall())
        initial = dict(p=noise[0], u=noise[1], v=0)
        return ph.Problem(ph.Acoustics(), [(0, 8), (0, 5)], initial, sides, 3000)

    with pytest.warns(ph.ParhypWarning, match="right side is partly a wall.*order=5"):
        ph.Simulation(box(soft), ph.Hybrid(), (8, 5))
    ph.Simulation(box(ph.Prescribed(u=0)), ph.Hybrid(), (8, 5))
    end = ph.solve(box(soft), ph.Hybrid(order=5), (8, 5))
    assert sum((end.gather(name) ** 2).mean() for name in "puv") < 0.2  # from about 2


def test_compact_refuses_a_side_that_is_partly_a_wall():
    mixed = ph.Where(lambda x, y: x < 0.5, ph.FreeSurface(), ph.Wall())
    with pytest.raises(ph.UnsupportedError, match="share a side"):
        ph.solve(replace(PIPE, boundary=SIDES | dict(top=mixed)), "compact", 12)


@pytest.mark.parametrize("scheme", ["muscl", "dual", "fully-discrete"])
@pytest.mark.parametrize(
    ("side", "name", "sign"),
    [
        (ph.FreeSurface(), "p", -1),
        (ph.FreeSurface(), "u", 1),
        (ph.Wall(), "p", 1),
        (ph.Wall(), "u", -1),
    ],
)
def test_a_shallow_point_source_has_an_image_of_the_right_sign(side, name, sign, scheme):
    def pressure(low, boundary, *sources):
        chirps = [ph.PointSource(x, lambda t, k=k: {name: k * np.sin(9 * t)}) for x, k in sources]
        problem = ph.Problem(
            ph.Acoustics(), [(low, 1)], dict(p=0, u=0), boundary, 0.4, source=chirps
        )
        return ph.solve(problem, scheme, 30 * (1 - low)).gather("p")[-30:]

    half = pressure(0, dict(left=side, right=ph.Wall()), (0.02, 1))
    whole = pressure(-1, ph.Wall(), (0.02, 1), (-0.02, sign))
    assert abs(whole).max() > 0.05
    np.testing.assert_allclose(half, whole, rtol=0, atol=1e-9)
