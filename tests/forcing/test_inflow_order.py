"""Sources and an inflow that varies in time together keep each scheme's order."""

import numpy as np
import pytest

import parhyp as ph

ORDERS = {
    "muscl": 2,
    "fveg:limiter=false": 2,
    "lax-wendroff": 2,
    "fully-discrete": 2,
    "dual": 2,
    "hybrid": 4,
    "compact:implicit=false": 4,
}


def exact(x, t=0):
    return dict(p=np.sin(3 * x + 1) * np.cos(4 * t), u=np.cos(2 * x - t))


def source(state, x, t):
    return dict(
        p=-4 * np.sin(3 * x + 1) * np.sin(4 * t) - 2 * np.sin(2 * x - t),
        u=np.sin(2 * x - t) + 3 * np.cos(3 * x + 1) * np.cos(4 * t),
    )


SIDES = {
    "in the ghosts": ph.Inflow(exact),
    "on the edge": dict(
        left=ph.Inflow(lambda x, t: exact(0, t)), right=ph.Inflow(lambda x, t: exact(1, t))
    ),
}


@pytest.mark.parametrize(
    ("scheme", "data"), [(s, d) for s in ORDERS for d in SIDES if (s, d) != ("dual", "on the edge")]
)
def test_the_order_is_kept(scheme, data):
    problem = ph.Problem(ph.Acoustics(), [(0, 1)], exact, SIDES[data], 1, exact, source)
    coarse, fine = (ph.solve(problem, scheme, n).errors("p").l1 for n in (20, 80))
    assert np.log2(coarse / fine) / 2 > ORDERS[scheme] - 0.2


@pytest.mark.parametrize("scheme", ["muscl", "lax-wendroff", "fully-discrete"])
def test_a_constant_inflow_decays_downstream(scheme):
    def steady(x, t=0):
        return dict(q=np.exp(-x))

    sides = dict(left=ph.Inflow(dict(q=1)), right=ph.Outflow())
    problem = ph.Problem(
        ph.Advection(1), [(0, 1)], steady, sides, 0.45, steady, lambda w, x, t: dict(q=-w["q"])
    )

    def error(n):
        averages = -np.diff(np.exp(-np.linspace(0, 1, n + 1))) * n
        return abs(ph.solve(problem, scheme, n).gather("q") - averages)[: n // 2].mean()

    assert error(20) / error(80) > 12


@pytest.mark.parametrize("prescribed", [False, True])
def test_a_smooth_signal_enters_a_constant_scalar_at_the_order_of_hybrid(prescribed):
    def signal(x, t=0):
        return dict(q=np.where(t > x, np.sin(2 * (t - x)) ** 8, 0))

    left = ph.Prescribed(q=lambda x, t: signal(x, t)["q"]) if prescribed else ph.Inflow(signal)
    sides = dict(left=left, right=ph.Outflow())
    problem = ph.Problem(ph.Advection(1), [(0, 1)], signal, sides, 1.1, exact=signal)
    coarse, fine = (ph.solve(problem, "hybrid", n).errors("q").l1 for n in (160, 320))
    assert fine < min(coarse / 14, 1e-8)
