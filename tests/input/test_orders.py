"""Going on from a solution keeps its order in a medium and across samplings, and its clock."""

from dataclasses import replace

import numpy as np
import pytest

import parhyp as ph


class Duct(ph.Equation):
    primitive = "rho u"
    positive = "rho"
    area: float = 1.0

    def conserved(self, rho, u):
        return dict(m=self.area * rho, j=self.area * rho * u)

    def flux(self, rho, u):
        return [self.area * rho * u, self.area * rho * (u * u + 1)]


def bulge(x):
    return 1 + 0.3 * np.sin(2 * np.pi * x)


DUCT = ph.Problem(Duct(bulge), [(0, 1)], lambda x: dict(rho=bulge(x), u=0.2), ph.Periodic(), 0)


def test_a_gas_in_a_smooth_duct_keeps_its_order_and_its_mass():
    coarse, fine = (ph.solve(DUCT, "hybrid", cells) for cells in (20, 40))
    on = ph.solve(replace(DUCT, initial=coarse), "hybrid", 40)
    np.testing.assert_allclose(on.gather("m"), fine.gather("m"), rtol=0, atol=1e-8)
    assert on.gather("m").mean() == pytest.approx(coarse.gather("m").mean(), rel=1e-14)


@pytest.mark.mpi
def test_a_near_vacuum_in_a_duct_stays_positive():
    def gap(x):
        return dict(rho=1e-9 + np.sin(np.pi * (x - 0.013)) ** 8, u=0)

    coarse = ph.solve(replace(DUCT, initial=gap), "muscl", 16)
    assert ph.solve(replace(DUCT, initial=coarse), "muscl", 50).gather("rho").min() > 0


@pytest.mark.parametrize("cells", [20, 40])
@pytest.mark.parametrize(("old", "new"), [("point", "average"), ("average", "point")])
def test_points_and_averages_are_told_apart(old, new, cells):
    problem = ph.Problem(ph.Advection(1), [(0, 1)], lambda x: dict(q=bulge(x)), ph.Periodic(), 0)
    earlier = ph.solve(problem, "fully-discrete:order=8", 20, sampling=old)
    on, fresh = (
        ph.solve(each, "muscl", cells, sampling=new).gather("q")
        for each in (replace(problem, initial=earlier), problem)
    )
    np.testing.assert_allclose(on, fresh, rtol=0, atol=1e-8)


def test_a_restart_remembers_when_the_run_began(tmp_path):
    run, path = (replace(DUCT, t_end=11), "muscl", 16), tmp_path / "run.h5"
    ph.solve(*run, t_start=10, times=4, output=path, callback=lambda s: s.time > 10.3 and s.stop())
    ph.solve(*run, times=4, output=path, restart=path)
    assert [ph.load(path, k).time for k in (-3, -2, -1)] == [10.5, 10.75, 11]


def test_a_clock_that_cannot_resolve_a_step_is_refused():
    with pytest.raises(ph.InputError, match="too large to resolve a step"):
        ph.solve(DUCT, "muscl", 16, t_start=1e15, t_end=1e15 + 1)


def test_a_variable_that_the_solution_lacks_is_named():
    gas = ph.Problem(ph.Euler(), [(0, 1)], dict(rho=1, u=0, p=1), ph.Wall(), 0)
    dyed = replace(
        gas, equation=ph.WithTracers(ph.Euler(), "dye"), initial=ph.solve(gas, "muscl", 8)
    )
    with pytest.raises(ph.InputError, match="initial solution has no dye"):
        ph.solve(dyed, "muscl", 8)
