"""Each of PETSc's TS types converges or is refused, and each option acts or is reported."""

import ctypes
from dataclasses import replace

import numpy as np
import pytest

import parhyp as ph
from implicit.setups import GAS, options, run
from parhyp import petsc
from parhyp.cases import case
from parhyp.petsc import PETSc

ORDERS = {
    "python": 4,
    "euler": 1,
    "ssp": 2,
    "ssp -ts_ssp_type rks3": 3,
    "ssp -ts_ssp_type rk104": 4,
    "rk": 4,
    "rk -ts_rk_type 3bs": 3,
    "beuler": 1,
    "cn": 2,
    "theta": 2,
    "theta -ts_theta_theta 0.7": 1,
    "theta -ts_theta_endpoint": 2,
    "alpha": 2,
    "alpha -ts_alpha_radius 0.5": 2,
    "bdf": 2,
    "dirk": 5,
    "arkimex": 3,
    "arkimex -ts_arkimex_type 4 -ts_arkimex_fully_implicit": 4,
    "rosw": 3,
    "rosw -ts_rosw_type rodas3": 1,  # it would need the source's derivative in time
    "rosw -ts_rosw_type ark3": 3,
    "eimex -pc_type jacobi": 3,
    "pseudo": 1,
}
REFUSED = ["alpha2", "basicsymplectic", "discgrad", "glee", "glle", "irk", "mimex", "mprk"]
REFUSED += ["radau5", "sundials"]  # in builds that have them


def density(t):
    return 2 - np.cos(2 * t)


def feed(state, x, t):
    return {"rho": 2 * np.sin(2 * t) + (density(t) ** 2 - state["rho"] ** 2) / 4}


def filled(x, t=0.0):
    return {"rho": density(t) + 0 * x, "u": 0 * x, "p": 100 + 0 * x}


# A uniform gas has no error in space. It starts with no rate, and its variables differ in scale.
FILLING = ph.Problem(GAS, [(0, 100)], filled, ph.Periodic(), 1.0, exact=filled, source=feed)


def error(text, scheme="hybrid", **arguments):
    return largest_error(run(FILLING, scheme, 8, text, extrema=True, **arguments)[0])


def largest_error(solution):
    times, values = solution.series("rho.max")
    return abs(values - density(times)).max()


def types_of_the_library():
    library, names = ctypes.CDLL(PETSc.__file__), ctypes.POINTER(ctypes.c_char_p)()
    count = ctypes.c_int()
    library.TSInitializePackage()
    registered = ctypes.c_void_p.in_dll(library, "TSList")
    library.PetscFunctionListGet(registered, ctypes.byref(names), ctypes.byref(count))
    return {name.decode() for name in names[: count.value]}


def test_every_type_is_tested_or_refused():
    tested = {text.split()[0] for text in ORDERS}
    assert tested <= types_of_the_library() <= tested | set(REFUSED)


@pytest.mark.parametrize("text", ORDERS)
def test_order_with_a_source_that_changes_in_time(text):
    steps = 48 if "eimex" in text else 12  # it nears its order late
    coarse, fine = (error(f"-ts_type {text}", dt=dt) for dt in (1 / steps, 0.5 / steps))
    assert np.log2(coarse / fine) == pytest.approx(ORDERS[text], abs=0.3)


@pytest.mark.parametrize(
    "text",
    [
        *REFUSED,
        "rosw -ts_rosw_type lassp3p4s2c",
        "rosw -pc_type none -ts_rosw_type llssp3p4s2c",
        "rosw -pc_type jacobi -ts_rosw_type ark3",
    ],
)
def test_a_type_that_cannot_work_is_refused_by_name(text):
    with pytest.raises(ph.UnsupportedError, match=rf"^-ts_\w+ {text.split()[-1]} .*; choose .*$"):
        error(f"-ts_type {text}")


@pytest.mark.mpi
@pytest.mark.parametrize("kind", ["dirk", "cn", "bdf"])
def test_the_clock_follows_a_step_that_petsc_has_shortened(kind):
    # Every method is exact for rho = 1 + t, whatever its steps.
    problem = replace(FILLING, source=lambda gas, x, t: {"rho": ((1 + t) / gas["rho"]) ** 4})
    text = f"-ts_type {kind} -ts_max_snes_failures unlimited -snes_max_it 3"
    with options(text), ph.Simulation(problem, "hybrid", 24, dt=0.6, times=[0.9]) as simulation:
        solution = simulation.run()
        assert simulation.ts.getStepRejections() > 0
        assert "rejected_steps" not in simulation.statistics()
    assert solution.time == 1
    assert solution.gather("rho") == pytest.approx(2, abs=1e-8)


@pytest.mark.mpi
def test_rosw_recovers_from_a_failed_stage():
    solution, counts = run(case("sod").problem, "hybrid", 100, "-ts_type rosw", cfl=3)
    assert counts["newton_failures"] > 0
    assert solution.errors("rho").l1 < 0.007


def test_a_direct_solve_follows_the_length_of_the_step():
    arguments = dict(dt=0.05, times=np.arange(0.09, 1, 0.09))  # steps of 0.05 and 0.04 in turn
    assert error("-ts_type rosw -ksp_type preonly", **arguments) == pytest.approx(
        error("-ts_type rosw", **arguments), rel=0.01
    )


@pytest.mark.parametrize(
    ("scheme", "more"),
    [
        *((name, "") for name in ("hybrid", "muscl:semi_discrete=true", "dual", "compact")),
        *((name, "") for name in ("overlapping-central", "compact:implicit=false")),
        *(("hybrid", f"-ts_type {kind}") for kind in ("arkimex", "rosw")),
        ("dual", "-ts_type cn -ts_time_step 0.001"),  # its first step has no estimate
    ],
)
def test_error_control_follows_its_tolerance(scheme, more):
    loose, tight = (
        error(f"-ts_adapt_type basic {tolerances} {more}", scheme, times=[0.3, 0.3001])
        for tolerances in ("", "-ts_rtol 1e-7 -ts_atol 1e-7")
    )
    assert 10 * tight < loose < 5e-3


@pytest.mark.parametrize(
    ("scheme", "text", "message"),
    [
        ("muscl", "", "-ts_adapt_type cannot apply.*semi_discrete"),
        ("hybrid", "-ts_rk_type 4", "method that has an embedded estimate"),
    ],
)
def test_error_control_without_an_estimate_is_refused(scheme, text, message):
    with pytest.raises(ph.InputError, match=message):
        error(f"-ts_adapt_type basic {text}", scheme)


@pytest.mark.parametrize(("first", "then"), [("rk", "ssp"), ("dirk", "bdf"), ("cn", "arkimex")])
def test_a_script_can_switch_to_a_like_type(first, then):
    arguments = dict(dt=0.05, extrema=True)
    with (
        options(f"-ts_type {first}"),
        ph.Simulation(FILLING, "hybrid", 8, **arguments) as simulation,
    ):
        simulation.ts.setType(then)
        found = largest_error(simulation.run())
    assert found == pytest.approx(error(f"-ts_type {then}", dt=0.05), rel=1e-3)


@pytest.mark.parametrize(
    ("first", "then"), [("python", "rk"), ("rk", "bdf"), ("dirk", "euler"), ("dirk", "mimex")]
)
def test_a_switch_to_an_unlike_type_is_refused(first, then):
    with options(f"-ts_type {first}"), ph.Simulation(FILLING, "hybrid", 8) as simulation:
        simulation.ts.setType(then)
        with pytest.raises(ph.UnsupportedError, match=f"-ts_type {then}"):
            simulation.step()


@pytest.mark.parametrize(
    ("rest", "idle", "advice"),
    [
        ("", "-ts_run_steps 2", "-ts_max_steps"),
        ("", "-ts_eval_times 0.1,0.2", "times="),
        ("", "-ts_time_span 0,0.5", "times="),
        ("", "-ts_init_time 0.5", "give t_start="),
        ("", "-ts_init_step 3", ""),
        ("", "-ts_final_time 0.5", "-ts_max_time"),
        ("", "-ts_exact_final_time interpolate", "always land"),
        ("", "-ts_save_trajectory", "adjoint"),
        ("", "-ts_python_type mine.Stepper", "itself"),
        ("", "-snes_rtol 1e-3", "explicit"),
        ("-ts_type rk", "-ts_rtol 1e-9", "-ts_adapt_type basic"),
        ("-ts_type ssp", "-ts_adapt_type basic", "no estimate"),
        ("-ts_type cn", "-ts_fd_color", "itself"),
        ("-ts_type rosw", "-snes_lag_jacobian -2", "new Jacobian"),
    ],
)
def test_an_option_without_effect_is_reported(monkeypatch, rest, idle, advice):
    monkeypatch.setattr(petsc, "_reported", set())
    arguments = dict(dt=0.1, times=[0.31])
    with pytest.warns(ph.ParhypWarning, match=f"{idle.split()[0]} was not used; .*{advice}"):
        found = error(f"{rest} {idle}", **arguments)
    assert found == error(rest, **arguments)


@pytest.mark.parametrize("text", ["pseudo", "arkimex", "dirk -ts_dirk_type es324sal", "cn", "rosw"])
def test_a_restart_goes_on_as_the_whole_run_does(text, tmp_path):
    kind, path = f"-ts_type {text}", tmp_path / "run.h5"
    whole, _ = run(FILLING, "hybrid", 8, kind, dt=0.05, times=[0.5, 1], output=path)
    resumed, _ = run(FILLING, "hybrid", 8, kind, dt=0.05, restart=path, restart_frame=0)
    np.testing.assert_allclose(resumed.gather("rho"), whole.gather("rho"), rtol=1e-9)


def test_a_single_solve_needs_a_solver():
    with pytest.raises(ph.UnsupportedError, match="alone solves no stage"):
        error("-ts_type rosw -ksp_type preonly -pc_type none")
