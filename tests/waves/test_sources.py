"""Seismic sources and receivers, and a solid's free surface."""

import math
import sys
from dataclasses import replace

import numpy as np
import pytest

import parhyp as ph
from examples import app
from parhyp.grid.impulse import impulse
from parhyp.grid.layout import CELL, NODE
from parhyp.grid.mesh import Mesh
from waves.exact import AT_REST, SOLID, Lamb, rayleigh, rayleigh_error

WAVELET = ph.Ricker(4)


def pipe(source, end=None):
    sides = dict(left=end or ph.Wall(), right=ph.Outflow())
    return ph.Problem(ph.Acoustics(), [(0, 1)], dict(p=0, u=0), sides, 0.8, source=source)


def test_a_ricker_wavelet_peaks_at_its_frequency():
    t = np.arange(1000) / 100
    assert abs(np.fft.rfft(WAVELET(t))).argmax() / 10 == 4
    assert abs(WAVELET(0)) < 1e-8
    assert ph.Ricker(4, delay=1, amplitude=3)(1) == 3


@pytest.mark.parametrize("order", [2, 4, 6, 8, 16])
def test_an_impulse_has_no_moments_below_its_order(order):
    mesh, x = Mesh(((0, 64),), (64,), (False,)), np.arange(65) - 30.3
    profile = impulse(mesh, 0, 30.3, NODE, (1, 1), order)
    moments = [profile @ x**k / math.factorial(k) for k in range(order)]
    np.testing.assert_allclose(moments, np.eye(order)[0], atol=1e-5 if order > 2 else 1e-3)
    assert impulse(mesh, 0, 0.4, CELL, (0, 1), order)[:64].sum() == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize(
    ("end", "sign", "cells_deep"), [(ph.Wall(), 1, 0.3), (ph.FreeSurface(), -1, 1.7)]
)
def test_an_explosion_beside_a_mirror_has_the_order_of_hybrid(end, sign, cells_deep):
    def error(n):
        def exact(x, t):
            return dict(p=(WAVELET(t - x + depth) + sign * WAVELET(t - x - depth)) / 2, u=0)

        depth = cells_deep / n
        problem = pipe(ph.MomentSource(depth, WAVELET), end)
        known = ph.solve(replace(problem, initial=lambda x: exact(x, 0.8)), "hybrid", n, t_end=0)
        found = ph.solve(problem, "hybrid", n, dt=n**-1.5)  # so that time steps keep pace
        return abs(found.gather("p") - known.gather("p"))[20:].max()

    assert np.log2(error(100) / error(200)) > 5.5


def test_a_rayleigh_wave_keeps_three_digits_on_ten_cells():
    assert rayleigh_error(ph.solve(rayleigh(), "hybrid", (10, 50))) < 1e-3


@pytest.mark.parametrize(
    ("lamb", "bound"), [(Lamb(), 1e-2), (Lamb(0.5, tensor=(1, -0.5, 0.7)), 3e-3)]
)
def test_lambs_problem(lamb, bound):
    solution = ph.solve(lamb.problem(ph.Outflow()), "hybrid", (112, 56), probes=lamb.receivers)
    assert lamb.error(solution) < bound


def test_a_shot_gather_holds_the_probes_series_also_after_a_restart(tmp_path):
    problem, path = pipe(ph.PointSource(0.1, dict(rho_u=WAVELET))), tmp_path / "shot.h5"
    line = np.linspace(0.9, 0.3, 13)
    ph.solve(problem, "hybrid", 50, probes=line, t_end=0.4, output=path)
    live = ph.solve(problem, "hybrid", 50, probes={"late": 0.2}, restart=path, output=path)
    gather = ph.load(path).shot_gather("p")
    assert gather.identical(live.shot_gather("p"))
    assert gather.dims == ("time", "receiver")
    np.testing.assert_array_equal(gather.x, [*line, 0.2])
    np.testing.assert_array_equal(gather.sel(receiver="0.4"), live.series("p@0.4")[1])
    np.testing.assert_array_equal(gather.sel(receiver="late").isnull(), gather.time < 0.4)
    assert list(live.shot_gather("p", [0.4, "late"]).receiver) == ["0.4", "late"]
    axes = live.plot_shot_gather("p", tmp_path / "shot.png", receivers=line).axes[0]
    np.testing.assert_array_equal(axes.collections[0].get_array(), gather[:, :13])
    assert (axes.get_xlabel(), axes.yaxis_inverted()) == ("x", True)
    assert (tmp_path / "shot.png").stat().st_size > 5000


def test_only_the_array_needs_xarray(monkeypatch):
    solution = ph.solve(pipe(None), "hybrid", 50, probes=[0.5], t_end=0)
    monkeypatch.setitem(sys.modules, "xarray", None)
    assert solution.plot_shot_gather("p").axes[0].get_xlabel() == "receiver"
    with pytest.raises(ph.OutputError, match="needs the package xarray"):
        solution.shot_gather("p")


def gather(probes, receivers):
    return ph.solve(pipe(None), "hybrid", 50, probes=probes, t_end=0).shot_gather("p", receivers)


BANG = ph.MomentSource(0.5, WAVELET)


@pytest.mark.parametrize(
    ("words", "attempt"),
    [
        ("frequency", lambda: ph.Ricker(0)),
        ("function of t", lambda: ph.MomentSource(0.5, 1)),
        (r"function of \(t\)", lambda: pipe(ph.MomentSource(0.5, lambda: 1))),
        ("Mxx, Myy, Mxy", lambda: ph.MomentSource(0.5, WAVELET, (1, 1))),
        ("bears no shear", lambda: pipe(replace(BANG, tensor=(0, 0, 1)))),
        ("needs Acoustics or Elasticity", lambda: replace(pipe(BANG), equation=ph.Euler())),
        (
            "put it in the domain",
            lambda: ph.Problem(SOLID, [(1, 2)], AT_REST, ph.Wall(), 1, None, BANG),
        ),
        ("no receivers", lambda: gather(None, None)),
        ("no probe at", lambda: gather([0.5], [0.6])),
        ("give a list", lambda: gather([0.5], [])),
    ],
)
def test_bad_input_is_refused(words, attempt):
    with pytest.raises(ph.InputError, match=words):
        attempt()


def test_the_marine_shot_hears_the_sea_floor_on_time():
    shot = app("marine_shot")
    solution = ph.solve(shot.problem, "auto", (240, 128), probes=shot.streamer[:20], t_end=0.85)
    gather = solution.shot_gather("syy").sel(time=slice(0.55, None))
    # Source and receiver have an image each in the surface, which centre the echo on this path.
    # They differentiate the wavelet twice and 2D by half, so that it peaks 0.072 periods early.
    expected = np.hypot(gather.x - 400, 2 * 400) / 1500 + 0.15 - 0.0072
    np.testing.assert_allclose(abs(gather).idxmax("time"), expected, rtol=0, atol=0.005)
