"""Derived quantities, wherever a variable is read."""

from dataclasses import replace

import h5py
import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from examples import AlwaysWet
from parhyp.cli.main import main

BOX = [(0, 1), (0, 2)]
SERIAL = dict(comm=MPI.COMM_SELF)


def swirl(x, y, t=0):
    return dict(rho=1 + x * y / 4, u=np.sin(x + 2 * y), v=np.cos(3 * x) * y, p=2 + x**3)


def curl(x, y):
    return -3 * np.sin(3 * x) * y - 2 * np.cos(x + 2 * y)


def gas(equation=None, t_end=0, **more):
    def initial(x, y):
        return swirl(x, y) | more

    return ph.Problem(equation or ph.Euler(1.3), BOX, initial, ph.Outflow(), t_end)


def bottom(x, y):
    return 0.3 * x + 0.1 * np.sin(np.pi * y) - 2


def lake(initial, sides=None, t_end=0.1, bottom=bottom):
    return ph.Problem(ph.ShallowWater(bottom=bottom), BOX, initial, sides or ph.Wall(), t_end)


def ripple(x, y):
    return dict(eta=0.1 * x * y, u=y * y, v=x)


class Schlieren(ph.Euler):
    def derived(self, rho, p):
        return dict(heat_flow=-ph.gradient(p / rho)[0], one=1)


@pytest.mark.parametrize(
    ("equation", "more"),
    [(ph.Euler(1.3), {}), (Schlieren(1.3), {}), (ph.WithTracers(ph.Euler(1.3), "dye"), {"dye": 1})],
)
def test_a_gas_has_the_textbook_quantities(equation, more):
    solution = ph.solve(gas(equation, **more), "muscl", 8)
    rho, u, v, p = map(solution.gather, ("rho", "u", "v", "p"))
    speed = np.hypot(u, v)
    wanted = dict(
        speed=speed, mach=speed / np.sqrt(1.3 * p / rho), T=p / rho, entropy=np.log(p / rho**1.3)
    )
    for name, values in wanted.items():
        assert solution.gather(name) == pytest.approx(values, rel=1e-13)
        assert name not in solution.variables


def test_a_stiffened_gas_has_its_own_mach_number_and_no_ideal_temperature():
    class Stiffened(ph.Euler):
        def conserved(self, rho, u, v, p):
            return super().conserved(rho, u, v, p + self.gamma * 3)

        def waves(self, axis, rho, u, v, p):
            return super().waves(axis, rho, u, v, p + 3)

    solution = ph.solve(gas(Stiffened(2)), "muscl", 8)
    rho, speed, p = map(solution.gather, ("rho", "speed", "p"))
    assert solution.gather("mach") == pytest.approx(speed / np.sqrt(2 * (p + 3) / rho), rel=1e-13)
    with pytest.raises(ph.InputError, match="unknown variable 'T'"):
        solution.gather("T")


@pytest.mark.parametrize(("scheme", "at"), [("muscl", "cells"), ("hybrid", "nodes")])
def test_gradients_are_second_order_up_to_the_corners(scheme, at):
    errors = []
    for n in (32, 64):
        solution = ph.solve(gas(Schlieren()), scheme, n)
        x, y = np.meshgrid(*solution.coordinates(at))
        flow = -(3 * x**2 / (1 + x * y / 4) - (2 + x**3) * y / 4 / (1 + x * y / 4) ** 2)
        wanted = dict(vorticity=curl(x, y), heat_flow=flow)
        errors.append([abs(solution.gather(k, at) - f).max() for k, f in wanted.items()])
    assert np.log2(np.divide(*errors)).min() > 1.85
    assert max(errors[1]) < 0.01


@pytest.mark.parametrize("cells", [(2, 2), (2, 3), (3, 2)])
def test_gradients_on_the_smallest_grids(cells):
    problem = ph.Problem(
        ph.ShallowWater(), BOX, lambda x, y: dict(h=1, u=3 * y, v=5 * x), ph.Outflow(), 0
    )
    assert ph.solve(problem, "muscl", cells).gather("vorticity") == pytest.approx(2, abs=1e-12)


def test_errors_compare_with_the_quantity_of_the_exact_solution(tmp_path):
    def exact(x, y, t):
        return dict(h=1, u=3 - 2 * y, v=0)

    problem = ph.Problem(
        ph.ShallowWater(g=4), BOX, dict(h=1, u=-4, v=0), ph.Outflow(), 0, exact=exact
    )
    live = ph.solve(problem, "muscl", 4, output=tmp_path / "run.h5")
    for solution in (live, ph.load(tmp_path / "run.h5")):
        assert solution.errors("vorticity").l1 == pytest.approx(2)
        assert solution.errors("froude").linf == pytest.approx((4 - 0.5) / 2)


def test_a_file_gives_them_without_holding_them(tmp_path, monkeypatch):
    monkeypatch.setattr("parhyp.output.reader._PIECE_VALUES", 20)
    path, sides = tmp_path / "run.h5", dict(left=ph.Wall(), right=ph.Wall())
    sides |= dict(bottom=ph.Periodic(), top=ph.Periodic())
    live = ph.solve(lake(ripple, sides, 0.01), "hybrid", 9, output=path, times=2)
    stored = ph.load(path)
    assert stored.variables == live.variables == ("h", "u", "v", "h_u", "h_v")
    for name in ("eta", "speed", "froude", "vorticity"):
        for at in ("cells", "nodes"):
            assert np.array_equal(stored.gather(name, at), live.gather(name, at))
    with h5py.File(path) as file:
        assert set(file["frames/000002/fields/cells"]) == set(live.variables)
        assert file["frames/000002/medium"] == file["frames/000000/medium"]  # a link, no copy
    assert main(["plot", str(path), "vorticity", "--y", "1"]) == 0
    assert main(["plot", str(path), "eta", "--animate"]) == 0


def test_frames_hold_those_that_are_chosen_and_still_restart(tmp_path):
    path, options = tmp_path / "run.h5", dict(times=2, variables=["eta", "vorticity"])
    live = ph.solve(lake(ripple, t_end=0.01), "muscl", 9, output=path, **options)
    first = ph.load(path, 0)
    assert first.variables == ("eta", "vorticity")
    assert first.gather("eta") == pytest.approx(0.1 * np.outer(first.y, first.x), abs=1e-13)
    with pytest.raises(ph.OutputError, match="holds only eta, vorticity"):
        first.gather("speed")
    assert np.array_equal(ph.load(path).gather("vorticity"), live.gather("vorticity"))
    later = ph.solve(lake(ripple, t_end=0.02), "muscl", 9, output=path, restart=path)
    assert np.array_equal(ph.load(path).gather("eta"), later.gather("eta"))


@pytest.mark.parametrize("scheme", ["muscl", "hybrid"])
def test_probes_give_them(scheme, tmp_path):
    points = np.array([(0.31, 0.77), (0, 2), (1, 0.4)])
    live = ph.solve(gas(), scheme, 48, probes=points, output=tmp_path / "run.h5")
    assert len(live.recorded) == 3 * len(live.variables)
    for solution in (live, ph.load(tmp_path / "run.h5")):
        for x, y in points:
            w, name = swirl(x, y), f"{x:g},{y:g}"
            assert solution.series(f"T@{name}")[1] == pytest.approx(w["p"] / w["rho"], abs=2e-4)
            assert solution.series(f"vorticity@{name}")[1] == pytest.approx(curl(x, y), abs=1e-3)


def test_a_probe_beside_a_step_sees_a_level_lake():
    problem = lake(dict(eta=1, u=0, v=0), bottom=lambda x, y: 0.5 * (x > 0.5))
    solution = ph.solve(problem, "muscl", 10, probes={"a": (0.51, 1)})
    assert solution.series("eta@a")[1] == pytest.approx(1, abs=1e-13)


@pytest.mark.mpi
@pytest.mark.parametrize("sides", [ph.Outflow(), ph.Periodic()])
@pytest.mark.parametrize("cells", [(24, 9), (9, 24)])
def test_they_have_the_same_bits_on_any_ranks(sides, cells):
    problem = ph.Problem(Schlieren(), BOX, swirl, sides, 0.002, exact=swirl)
    alone, shared = (
        ph.solve(problem, "hybrid", cells, probes={"a": (0.5, 1)}, **comm) for comm in (SERIAL, {})
    )
    for name in ("vorticity", "heat_flow", "entropy", "one"):
        for at in ("cells", "nodes"):
            assert np.array_equal(alone.gather(name, at), shared.gather(name, at))
        assert np.array_equal(alone.series(f"{name}@a"), shared.series(f"{name}@a"))
        assert alone.errors(name).linf == shared.errors(name).linf
    assert shared.local("vorticity").shape == shared.local("rho").shape


def test_a_users_own_names_keep_their_meaning():
    class Heat(ph.Equation):
        primitive = "T"
        speed: float
        derived: float

        def flux(self, T):
            return self.speed * T

    class Helper(ph.Euler):
        def derived(self):
            return "a helper of the user's"

    assert (Heat(1, 2).speed, Heat(1, 2).derived) == (1, 2)
    warm = ph.Problem(Heat(1, 2), [(0, 1)], dict(T=7), ph.Periodic(), 0.1)
    assert ph.solve(warm, "muscl", 8).gather("T") == pytest.approx(7)
    dyed = ph.solve(gas(ph.WithTracers(Helper(), "T"), T=7), "muscl", 8)
    assert dyed.gather("T") == pytest.approx(7)


@pytest.mark.parametrize(
    ("formula", "complaint"),
    [
        (lambda p: dict(a=ph.gradient(ph.gradient(p)[0])[0]), "a has a second derivative"),
        (lambda p: dict(a=max(p, 0)), "no truth value"),
        (lambda p: [p], "return a dict"),
        (lambda p: {"a@b": p}, "use letters"),
    ],
)
def test_a_faulty_method_is_explained_when_a_quantity_is_asked_for(formula, complaint):
    class Faulty(ph.Euler):
        def derived(self, p):
            return formula(p)

    with pytest.raises(ph.InputError, match=f"Faulty.derived fails on symbols: .*{complaint}"):
        ph.solve(gas(Faulty()), "muscl", 8).gather("T")


STILL = dict(eta=-0.5, u=0, v=0)


@pytest.mark.parametrize("scheme", ["muscl", "hybrid"])
@pytest.mark.parametrize(
    ("initial", "sides"),
    [
        (STILL, ph.Inflow(STILL)),
        (STILL, dict(left=ph.Wall(), right=ph.Wall(), bottom=ph.Inflow(STILL), top=ph.Wall())),
        (lambda x, y: STILL, ph.Inflow(lambda x, y, t: STILL)),
        (STILL | dict(eta=np.full((5, 7), -0.5)), ph.Wall()),
    ],
)
def test_a_lake_given_by_its_level_stays_at_rest(scheme, initial, sides):
    solution = ph.solve(lake(initial, sides), scheme, 12)
    assert solution.gather("eta") == pytest.approx(-0.5, abs=1e-12)
    assert solution.gather("speed").max() < 1e-12


@pytest.mark.parametrize(
    ("initial", "complaint"),
    [
        (dict(eta=-1.8), "eta, and so a depth h"),
        (dict(eta=np.full((3, 3), -1.8)), "eta, and so a depth h"),
        (dict(eta=1, h=1), "both h and eta"),
    ],
)
def test_a_level_that_cannot_be_is_refused(initial, complaint):
    with pytest.raises(ph.InputError, match=complaint):
        ph.solve(replace(lake(STILL | initial), equation=AlwaysWet(bottom=bottom)), "muscl", 8)
