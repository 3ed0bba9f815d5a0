import numpy as np
import pytest

import parhyp as ph


def start(initial, domain, cells, equation=None, boundary=None, **options):
    problem = ph.Problem(
        equation or ph.Burgers(), domain, initial, boundary or ph.Outflow(), t_end=0
    )
    return ph.solve(problem, ph.Hybrid(2), cells, **options)


def test_every_site_holds_its_own_kind_of_mean():
    solution = start(lambda x, y: dict(q=x**9 * y**2), [(0, 2), (1, 4)], (4, 3))
    x, y = np.linspace(0, 2, 5), np.linspace(1, 4, 4)
    mean_x, mean_y = np.diff(x**10 / 10) / 0.5, np.diff(y**3 / 3)
    expected = dict(
        cells=(mean_y, mean_x), x_faces=(mean_y, x**9), y_faces=(y**2, mean_x), nodes=(y**2, x**9)
    )
    for site, factors in expected.items():
        np.testing.assert_allclose(
            solution.gather("q", at=site), np.outer(*factors), rtol=1e-11, atol=1e-14
        )


def test_point_sampling_takes_the_centres():
    solution = start(lambda x: dict(q=x**2), [(0, 1)], 4, sampling="point")
    np.testing.assert_allclose(solution.gather("q"), solution.x**2, rtol=1e-14)


@pytest.mark.parametrize("left_of", [np.less, np.less_equal])
def test_a_node_on_a_jump_takes_the_mean_of_the_primitives(left_of):
    def tube(x):
        return dict(rho=np.where(left_of(x, 0.3), 1, 3), u=np.where(left_of(x, 0.3), 2, 0), p=1)

    solution = start(tube, [(0, 1)], 10, ph.Euler())
    assert solution.gather("rho", at="nodes")[2:5].tolist() == [1, 2, 3]
    assert solution.gather("u", at="nodes")[3] == pytest.approx(1, abs=1e-14)
    assert solution.gather("rho")[2:4].tolist() == [1, 3]


def test_a_corner_takes_the_mean_of_four_quadrants_and_a_seam_of_both_ends():
    solution = start(
        lambda x, y: dict(q=1.0 * (x > 0) + 4 * (y > 0)), [(-1, 1)] * 2, 4, boundary=ph.Periodic()
    )
    assert solution.gather("q", at="nodes")[[2, 1, 1], [2, 0, 1]].tolist() == [2.5, 0.5, 0]


def test_a_disc_has_its_area_and_its_symmetry_to_the_bit():
    solution = start(lambda x, y: dict(q=1.0 * (x * x + y * y < 0.16)), [(-1, 1)] * 2, 22)
    q = solution.gather("q")
    assert 4 * q.mean() == pytest.approx(0.16 * np.pi, rel=3e-4)
    for image in (q.T, q[::-1], q[:, ::-1]):
        np.testing.assert_array_equal(image, q)


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        (lambda x: dict(rho=1, u=0), "no value for p"),
        (lambda x: dict(rho=1, u=0, P=1, rh=1), "did you mean 'rho'"),
        (lambda x: dict(rho=0.5 - x, u=0, p=1), r"rho = -0\.\d+ at x = 0\.5"),
        (lambda x: dict(rho=1, u=np.log(x - 0.5), p=1), "u = nan at x = 0"),
        (lambda x: dict(rho=1, u=1j, p=1), "u as a complex"),
        (lambda x: dict(rho=np.ones(3), u=0, p=1), r"shape \(3,\)"),
        (lambda x: [1, 0, 1], "give a dict of rho, u, p"),
        (lambda x, y: {}, r"a function of \(x\)"),
    ],
)
def test_bad_initial_data_are_named(initial, message):
    with pytest.raises(ph.InputError, match=message):
        start(initial, [(0, 1)], 10, ph.Euler())
