"""Pictures of curved grids and of bodies."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import parhyp as ph
from geometry.results import STRETCHED, around, live_and_stored, on_ring, slope
from parhyp.output import picture


def is_grey(figure, points):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    x, y = figure.axes[0].transData.transform(points).astype(int).T
    return (np.asarray(canvas.buffer_rgba())[::-1][y, x, :3] == 0xB4).all(axis=1).tolist()


def test_a_ring_is_drawn_on_its_corners_and_cut_along_a_true_line(tmp_path):
    for solution in live_and_stored(on_ring(slope), "muscl", (16, 96), tmp_path / "run.h5"):
        corners = solution.plot("rho").axes[0].collections[0].get_coordinates()
        assert np.hypot(*corners[7].T).tolist() == pytest.approx(np.linspace(1, 2, 17))
        steepness = solution.plot("rho", schlieren=True).axes[0].collections[0].get_array()
        assert abs(steepness - np.hypot(1, 0.5)).max() < 1e-3
        for y in (0, 0.6):  # the first runs along the seam
            x, rho = solution.plot("rho", y=y).axes[0].lines[0].get_data()
            assert np.isnan(rho).sum() == 1
            assert x[np.isnan(rho)] == pytest.approx(0, abs=1e-12)
            assert np.hypot(x[[0, -1]], y) == pytest.approx(2, abs=0.04)
            is_inside = abs(np.hypot(x, y) - 1.5) < 0.46
            assert abs(rho - slope(x, y)["rho"])[is_inside].max() < 1e-3


def test_a_cut_may_run_along_a_side_of_a_curved_grid():
    half = ph.Mapped(lambda s, t: (s * np.cos(t), s * np.sin(t)), [(1, 2), (0, np.pi)])
    solution = ph.solve(ph.Problem(ph.Euler(), half, slope, ph.Wall(), 0), "muscl", (8, 32))
    x, rho = solution.plot("rho", y=0).axes[0].lines[0].get_data()
    assert x[-8:] == pytest.approx(1 + (np.arange(8) + 0.5) / 8)
    assert np.array_equal(rho[-8:], solution.gather("rho")[0])


def test_a_stretched_grid_is_cut_along_the_truly_nearest_line():
    solution = ph.solve(ph.Problem(ph.Euler(), STRETCHED, slope, ph.Wall(), 0), "muscl", (8, 6))
    y, rho = solution.plot("rho", x=1.5).axes[0].lines[0].get_data()
    assert np.array_equal(y, solution.y[:, 6])
    assert np.array_equal(rho, solution.gather("rho")[:, 6])
    with pytest.raises(ph.InputError, match=r"from 1 to 2\.718"):
        solution.plot("rho", y=0.5)


def test_a_body_is_filled_up_to_its_walls(tmp_path):
    points = [(0.5, 0.5), (0.625, 0.635), (0.645, 0.649), (0.1, 0.1)]
    for solution in live_and_stored(around(slope), "muscl", 20, tmp_path / "run.h5"):
        assert is_grey(solution.plot("rho"), points) == [True, True, False, False]


def test_a_solid_around_the_fluid_is_filled_up_to_the_sides():
    def bowl(x, y):
        return 0.55 - np.hypot(x - 0.5, y - 0.6)

    figure = ph.solve(around(slope, bowl), "muscl", 20).plot("rho")
    points = [(0.02, 0.02), (0.5, 0.02), (0.98, 0.98), (0.02, 0.98), (0.5, 0.98), (0.02, 0.6)]
    assert is_grey(figure, points) == [True] * 4 + [False] * 2


def test_blocks_average_the_fluid_alone(monkeypatch):
    monkeypatch.setitem(picture._MOST_POINTS, 2, 10)
    solution = ph.solve(around(slope), "muscl", 20)
    shown = solution.plot("p").axes[0].collections[0].get_array()
    has_fluid = solution.volumes().reshape(10, 2, 10, 2).any(axis=(1, 3))
    assert np.array_equal(~shown.mask, has_fluid)
    assert abs(shown - 1).max() < 1e-14
