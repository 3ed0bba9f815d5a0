"""The dual-formulation scheme against its paper, and its safeguards."""

from dataclasses import replace

import numpy as np
import pytest

import parhyp as ph
from examples import app
from parhyp.cases import case
from parhyp.cases.smooth import vortex
from parhyp.equations import Law, Point
from parhyp.formulas import Vector
from parhyp.schemes.dual.primitive_form import PrimitiveForm
from shocks.problems import tube_error

PUBLISHED = ph.DualFV(safeguards=False)


@pytest.mark.parametrize("cells", [100, 200])
def test_table_4_1_with_and_without_safeguards(cells):
    paper = app("dual_fv")
    plain, guarded = (paper.vortex_errors(scheme, cells) for scheme in (PUBLISHED, ph.DualFV()))
    assert plain == pytest.approx(paper.TABLE_4_1[cells], rel=5e-3)
    assert guarded == plain


def test_the_derived_primitive_form_is_the_printed_one():
    rho, u, v, p = state = (1.3, 0.4, -0.7, 2.1)
    printed = [
        (
            [rho * u, u * u / 2, 0, p * u],
            [[0, 0, 0, 0], [0, 0, 0, -1 / rho], [0, 0, -u, 0], [0, -0.4 * p, 0, 0]],
        ),
        (
            [rho * v, 0, v * v / 2, p * v],
            [[0, 0, 0, 0], [0, -v, 0, 0], [0, 0, 0, -1 / rho], [0, 0, -0.4 * p, 0]],
        ),
    ]
    law = Law(ph.Euler(), 2)
    point = Point(law, Vector(state), Vector([]), primitive=True)
    for axis, (flux, matrix) in enumerate(printed):
        form = PrimitiveForm(law, axis)
        columns = [[x.value for x in form.product(Vector(unit), point)] for unit in np.eye(4)]
        np.testing.assert_allclose([x.value for x in form.flux(point)], flux, atol=1e-13)
        np.testing.assert_allclose(np.transpose(columns), matrix, atol=1e-13)


@pytest.mark.parametrize(
    ("name", "cells", "error"),
    [
        ("sod", 200, 3.113e-3),
        ("sod", 400, 1.627e-3),
        ("sod", 800, 8.450e-4),
        ("toro1", 200, 3.190e-3),
        ("toro2", 200, 7.313e-3),
        ("toro3", 200, 6.530e-2),
        ("toro4", 200, 0.1967),
    ],
)
def test_tubes_agree_with_an_independent_implementation(name, cells, error):
    assert tube_error(name, PUBLISHED, cells) == pytest.approx(error, rel=5e-3)


def test_the_blast_waves_peak_as_in_an_independent_implementation():
    solution = ph.solve(case("blast-waves").problem, ph.DualFV(1.1, safeguards=False), 400)
    rho = solution.gather("rho")
    assert (rho.max(), solution.x[rho.argmax()]) == pytest.approx((5.616, 0.779), rel=2e-3)


@pytest.mark.parametrize(("name", "bound"), [("toro5", 5e-2), ("leblanc", 9.1e-3), ("noh", 1.5e-2)])
def test_safeguards_carry_it_where_the_published_scheme_fails(name, bound):
    with pytest.raises(ph.ParhypError, match="use safeguards=True"):
        tube_error(name, PUBLISHED)
    assert tube_error(name, ph.DualFV()) < bound


def test_safeguards_keep_the_blast_waves_within_twice_the_error_of_muscl():
    problem = case("blast-waves").problem
    reference = ph.solve(problem, ph.MUSCL(), 3200).gather("rho").reshape(400, -1).mean(axis=1)
    dual, muscl = (
        abs(ph.solve(problem, scheme, 400).gather("rho") - reference).mean()
        for scheme in (ph.DualFV(), ph.MUSCL())
    )
    assert dual < 2 * muscl


def test_the_primitive_meshes_lie_on_the_faces():
    solution = ph.solve(replace(vortex(5, 0.1), boundary=ph.Outflow()), ph.DualFV(), (20, 10))
    assert solution.gather("p", at="x_faces").shape == (10, 21)
    assert solution.gather("p", at="y_faces").shape == (11, 20)
    np.testing.assert_allclose(solution.coordinates("y_faces")[1], np.arange(-5, 6), atol=1e-14)
    assert solution.plot("p", at="x_faces").axes


def test_the_path_jump_keeps_round_off_out_of_a_density_wave():
    def wave(x):
        return dict(rho=1 + 0.5 * np.sin(2 * np.pi * x), u=0.3, p=1)

    problem = ph.Problem(ph.Euler(), [(0, 1)], wave, ph.Periodic(), t_end=3)
    published, mended = (
        abs(ph.solve(problem, ph.DualFV(path_jump=jump), 100).gather("p") - 1).max()
        for jump in (False, True)
    )
    assert mended < 1e-12 < 1e-9 < published


@pytest.mark.parametrize("theta", [0.5, 2.5, float("nan"), "steep"])
@pytest.mark.parametrize("kind", [ph.DualFV, ph.OverlappingCentral])
def test_a_bad_theta_is_named(kind, theta):
    with pytest.raises(ph.ParhypError, match="theta"):
        kind(theta)


def test_a_medium_is_refused_with_a_scheme_that_takes_it():
    with pytest.raises(ph.ParhypError, match=r"(?s)vary in space.*muscl"):
        ph.solve(app("interface").problem, ph.DualFV(), 20)
