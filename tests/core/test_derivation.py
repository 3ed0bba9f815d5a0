"""What is derived from a user's equation: waves, bounds, primitives, and what drops out in 1D."""

import json
import warnings

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from parhyp import limits
from parhyp.equations import Law, eigensystem
from parhyp.equations.statement import Statement
from parhyp.formulas import symbolic
from systems import MHD, SYSTEMS, Dense, Mixture, RelativisticFluxes


def equation(primitive, flux, **more):
    return type("Mine", (ph.Equation,), dict(primitive=primitive, flux=flux, **more))()


def euler_in_conserved(self, rho, m, energy):
    p = 0.4 * (energy - m * m / rho / 2)
    return [m, m * m / rho + p, (energy + p) * m / rho]


def jacobian_by_differences(law, axis, w):
    steps = 1e-30j * np.eye(law.size)

    def rows(method):
        states = (dict(zip(law.primitive_names, w + step, strict=True)) for step in steps)
        return np.array([method(state) for state in states]).imag.T

    def held(state):
        own = getattr(law.equation, "conserved", dict)
        return list(own(**state).values())

    def carried(state):
        fluxes = law.equation.flux(**state)
        return fluxes[axis] if law.ndim == 2 else fluxes

    return np.linalg.solve(rows(held), rows(carried))


CLOSED = {
    "mixture": (Mixture(species=6), 2, [0.3, 0, 0.1, 0.2, 0, 0.5, 0.4, -0.2, 1.3]),
    "ten moments": (SYSTEMS["ten moments"][0], 2, [1.2, 0.3, -0.4, 1, 0, 2]),
    "conserved, at rest": (equation("rho m energy", euler_in_conserved), 1, [1.3, 0, 2]),
    "a repeated pair": (
        equation(
            "a b c d e", lambda self, a, b, c, d, e: [e * b, a, e * d, c, 0 * e], positive="e"
        ),
        1,
        [0.1, 0.2, 0.3, 0.4, 2],
    ),
}


@pytest.mark.parametrize(("system", "ndim", "state"), CLOSED.values(), ids=CLOSED)
def test_derived_waves_diagonalise_the_jacobian(system, ndim, state):
    law, w = Law(system, ndim), np.array(state, float)
    for axis in range(ndim):
        waves = law.waves(axis)
        [speeds], right, left = (
            np.array([law.evaluate(vector, [], w=w) for vector in vectors])
            for vectors in ([waves.speeds], waves.right, waves.left)
        )
        assert left @ right.T == pytest.approx(np.eye(law.size), abs=1e-13)
        assert (right.T * speeds) @ left == pytest.approx(
            jacobian_by_differences(law, axis, w), abs=1e-13
        )
        assert not waves.ordered or (np.diff(speeds) >= 0).all()


def test_relativistic_sound_adds_to_the_flow_as_einstein_says():
    law, (rho, u, p) = Law(SYSTEMS["relativistic"][0], 1), (1.0, 0.9, 2.0)
    c = np.sqrt(5 / 3 * p / (rho + 2.5 * p))
    speeds = law.evaluate(law.waves(0).speeds, [], w=np.array([rho, u, p]))
    assert speeds == pytest.approx([(u - c) / (1 - u * c), u, (u + c) / (1 + u * c)], rel=1e-12)


@pytest.mark.parametrize("scheme", ["muscl", "hybrid"])
def test_waves_that_meet_leave_no_nan(scheme):
    """Both speeds are zero where a is, and there the eigenvectors coincide."""
    resonant = equation("a b", lambda self, a, b: [a * a / 2 + b, 0 * b])
    assert Law(resonant, 1).waves(0) is not None
    problem = ph.Problem(resonant, [(0, 1)], dict(a=0, b=1), ph.Periodic(), 0.1)
    assert ph.solve(problem, scheme, 8, dt=0.05).gather("a") == pytest.approx(0, abs=1e-14)


@pytest.mark.parametrize(
    ("system", "slack"),
    [(MHD(), 1.3), (SYSTEMS["two layers"][0], 1.3), (Dense(9), 1.7), (Dense(20), 3)],
    ids=["mhd", "two layers", "fourth power", "variance"],
)
def test_the_bound_is_above_every_speed_and_near_the_fastest(system, slack):
    law, random = Law(system, 2), np.random.default_rng(1)
    positive = np.isin(law.primitive_names, law.positive_names)
    for axis in (0, 1):
        assert law.waves(axis) is None
        for w in random.uniform(-0.3, 0.3, (5, law.size)) + positive:
            fastest = abs(np.linalg.eigvals(jacobian_by_differences(law, axis, w))).max()
            assert fastest <= law.evaluate([law.speed_bound(axis)], [], w=w)[0] < slack * fastest


def test_a_spent_budget_leaves_a_bound(monkeypatch, tmp_path):
    monkeypatch.setenv("PARHYP_CACHE", str(tmp_path))
    monkeypatch.setattr(limits, "DERIVATION_STEPS", 300)
    law, w = Law(Mixture(species=2), 2), np.array([0.5, 0.5, 0.2, 0, 1])
    fastest = abs(np.linalg.eigvals(jacobian_by_differences(law, 0, w))).max()
    assert law.waves(0) is None
    assert fastest <= law.evaluate([law.speed_bound(0)], [], w=w)[0] < 1.2 * fastest


def test_derivations_are_cached_as_tables_and_survive_damage(monkeypatch, tmp_path):
    def derived():
        conserved = lambda self, a, b: dict(c=a / (1 + a), d=b)  # noqa: E731
        law = Law(equation("a b", lambda self, a, b: [b, a], conserved=conserved), 1)
        return [*law.primitive, *law.waves(0).speeds, *law.waves(0).left[0]]

    monkeypatch.setenv("PARHYP_CACHE", str(tmp_path))
    first = derived()
    with monkeypatch.context() as patch:
        patch.delattr(eigensystem, "_waves")
        patch.delattr(symbolic, "only_solution")
        warm = derived()
    for path in tmp_path.iterdir():
        json.loads(path.read_bytes()[32:])
        path.write_bytes(path.read_bytes().replace(b"div", b"mul")[:-1])
    assert all(a is b is c for a, b, c in zip(first, warm, derived(), strict=True))


INVERTIBLE = {
    "mixed": lambda self, a, b, c: dict(x=a + b, y=a - b + c, z=b + 3 * c),
    "fractions": lambda self, a, b, c: dict(x=a * b, y=a * c, z=a * (1 - b - c)),
    "products": lambda self, a, b, c: dict(x=a * b, y=a / b, z=c),
    "power": lambda self, a, b, c: dict(x=a, y=a * b**1.4, z=c + b * b),
    "cube": lambda self, a, b, c: dict(x=a**3, y=ph.exp(b), z=ph.log(a) + c),
    "saturating": lambda self, a, b, c: dict(x=a / (1 + a + b), y=b / (1 + a + b), z=c),
    "squares": lambda self, a, b, c: dict(x=a * a + b * b, y=a * a - b * b, z=c),
    "kinked": lambda self, a, b, c: dict(x=a, y=b * ph.maximum(a, 0.1), z=c + abs(b)),
}


@pytest.mark.parametrize("conserved", INVERTIBLE.values(), ids=INVERTIBLE)
def test_primitives_are_derived(conserved):
    law = Law(
        equation("a b c", lambda self, a, b, c: [b, c, a], conserved=conserved, positive="a b"), 1
    )
    w = np.array([[0.7, 2], [0.2, 3], [0, -1]])
    u = law.evaluate(law.conserved, [], w=w)
    assert law.evaluate(law.primitive, [], u=u) == pytest.approx(w, abs=1e-13)


@pytest.mark.parametrize(
    "system",
    [
        RelativisticFluxes(),
        *(
            equation("q", lambda self, q: [q], conserved=conserved, positive="q")
            for conserved in (
                lambda self, q: dict(heat=q + 0.3 * q**4),
                lambda self, q: dict(heat=q * ph.exp(q)),  # Lambert's function cannot be compiled
                lambda self, q: dict(heat=q + ph.sin(q) / 2),
                lambda self, q: dict(heat=q**1.37 + q),
            )
        ),
    ],
    ids=["relativistic", "quartic", "lambert", "kepler", "odd power"],
)
def test_an_implicit_equation_of_state_asks_for_its_primitives(system):
    with pytest.raises(ph.InputError, match="add a method primitives"):
        Law(system, 1)


def test_a_subclass_does_not_inherit_primitives_that_no_longer_fit():
    class Heavier(ph.Elasticity):
        def conserved(self, **w):
            return {name: 2 * amount for name, amount in super().conserved(**w).items()}

    law, w = Law(Heavier(1, 3, 1, 3, 1), 2), np.arange(1.0, 6)
    assert law.evaluate(law.primitive, [], u=law.evaluate(law.conserved, [], w=w)) == pytest.approx(
        w
    )


class Forgetful(ph.Euler):
    def max_speed(self, axis, rho, u, v, p):
        return ph.sqrt(self.gamma * p / rho)


@pytest.mark.parametrize("ranks", ["serial", pytest.param("parallel", marks=pytest.mark.mpi)])
@pytest.mark.parametrize(("u", "when"), [(0.2, "t = 0;"), (0, "t = 0.0")], ids=["at once", "later"])
def test_a_max_speed_that_is_too_small_is_noticed(u, when, ranks):
    tube = dict(rho=1, u=u, p=np.array([1.2, 1]))
    problem = ph.Problem(Forgetful(), [(0, 1)], tube, ph.Outflow(), 0.1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ph.solve(problem, "muscl", 32)
    said = [str(w.message) for w in caught if "max_speed is too small" in str(w.message)]
    assert MPI.COMM_WORLD.rank or (len(said) == 1 and when in said[0])


def test_speeds_that_turn_complex_under_a_bound_are_noticed():
    class Sheared(type(SYSTEMS["two layers"][0])):
        def source(self, **w):
            return dict(u1=10, u2=-10)

    problem = ph.Problem(Sheared(), [(0, 1)], SYSTEMS["two layers"][1], ph.Periodic(), 0.2)
    with pytest.warns(ph.ParhypWarning, match="Sheared is not hyperbolic"):
        ph.solve(problem, "muscl", 8)


class Rotating(ph.ShallowWater):
    def source(self, h, u, v):
        return dict(h_u=h * v, h_v=-h * u)


class Dragged(ph.ShallowWater):
    def source(self, h, u, v):
        return dict(h_u=-ph.sqrt(u * u + v * v) * u, h_v=-ph.sqrt(u * u + v * v) * v)


class Heated(ph.Euler):
    def source(self, rho, u, v, p):
        return dict(E=2.5)


def test_v_stays_in_1d_if_something_drives_it():
    problem = ph.Problem(Rotating(), [(0, 1)], dict(h=1, u=1), ph.Periodic(), 1)
    end = ph.solve(problem, ph.Hybrid(), 8)
    assert end.gather("u") == pytest.approx(np.cos(1), abs=1e-6)
    assert end.gather("v") == pytest.approx(-np.sin(1), abs=1e-6)


def test_a_file_from_when_v_always_dropped_out_restarts(monkeypatch, tmp_path):
    def solved(t_end, **files):
        problem = ph.Problem(Rotating(), [(0, 1)], dict(h=1, u=1), ph.Periodic(), t_end)
        return ph.solve(problem, "muscl", 8, **files)

    with monkeypatch.context() as patch:
        patch.setattr(Statement, "_drives_absent", lambda self, ndim: False)
        solved(0.1, output=tmp_path / "old.h5")
    with pytest.warns(ph.ParhypWarning, match="lacks v"):
        assert solved(0.2, restart=tmp_path / "old.h5").time == 0.2


@pytest.mark.parametrize(
    "options",
    [
        dict(initial=dict(h=1, u=1, v=np.array([0, 1.0]))),
        dict(initial=lambda x: dict(h=1, u=1, v=x)),
        dict(boundary=ph.Inflow(dict(h=1, u=1, v=2))),
        dict(source=lambda w, x, t: dict(v=1)),
    ],
    ids=["array", "function", "inflow", "source"],
)
def test_data_for_a_dropped_v_are_refused_if_they_would_matter(options):
    options = dict(initial=dict(h=1, u=1, v=0), boundary=ph.Outflow(), t_end=0.1) | options
    with pytest.raises(ph.InputError, match=r'gives v.*velocity_names = "u"'):
        ph.solve(ph.Problem(Dragged(), [(0, 1)], **options), "muscl", 8)


def test_data_for_a_passive_v_are_accepted():
    problem = ph.Problem(Heated(), [(0, 1)], dict(rho=1, u=0, v=3, p=1), ph.Periodic(), 0.5)
    assert ph.solve(problem, "muscl", 8).gather("p") == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        (dict(flux=lambda self, q: [q * ph.gradient(self.k)[0]]), "of a parameter alone"),
        (dict(flux=lambda self, q: [q / ph.gradient(q)[0]]), "not finite"),
        (dict(flux=lambda self, q: [ph.gradient(ph.gradient(q)[0])[0]]), "twice"),
        (dict(conserved=lambda self, q: dict(q=q + ph.gradient(q)[0])), "conserved uses"),
        (dict(source=lambda self, q: dict(q=ph.gradient(self.k * q)[0] ** 2)), "not linear"),
        (dict(source=lambda self, q: dict(q=ph.gradient(ph.gradient(self.k)[0])[0])), "twice"),
    ],
)
def test_gradients_that_do_not_work_are_refused(methods, message):
    members = dict(flux=lambda self, q: [q], __annotations__=dict(k=object), k=np.sin) | methods
    with pytest.raises(ph.InputError, match=message):
        Law(equation("q", **members), 1)


class TwoStreams(ph.Equation):
    primitive = "u v"

    def flux(self, u, v):
        return [u, 2 * v]


def test_an_equation_for_1d_alone_keeps_a_variable_named_v():
    def waves(x, t=0):
        return dict(u=np.sin(x - t), v=np.sin(x - 2 * t))

    problem = ph.Problem(TwoStreams(), [(0, 2 * np.pi)], waves, ph.Periodic(), 1, exact=waves)
    assert ph.solve(problem, "hybrid", 32).errors("v").linf < 1e-4


def test_v_may_be_a_positive_volume():
    class PSystem(ph.Equation):
        primitive, positive = "v u", "v"

        def flux(self, v, u):
            return [-u, v**-1.4]

    assert Law(PSystem(), 1).primitive_names == ("v", "u")


@pytest.mark.parametrize("rates", [lambda s: dict(h_u=s["v"]), lambda s: dict(h_v=-s["u"])])
def test_a_source_function_is_told_that_v_has_dropped_out(rates):
    water = ph.ShallowWater(), [(0, 1)], dict(h=1, u=1), ph.Periodic(), 1
    with pytest.raises(ph.InputError, match=r"v, which drops out in 1D.*subclass"):
        ph.solve(ph.Problem(*water, source=lambda state, x, t: rates(state)), "muscl", 8)


@pytest.mark.parametrize("wrap", [lambda fluid: fluid, lambda fluid: ph.WithTracers(fluid, "dye")])
def test_a_source_that_loses_the_bottom_is_reported(wrap):
    class Lost(ph.ShallowWater):
        def source(self, h, u, v):
            return dict(h_u=-u)

    class Kept(ph.ShallowWater):
        def source(self, h, u, v):
            return dict(h_u=super().source(h, u, v)["h_u"] - u)

    def speed(kind):
        water = wrap(kind(bottom=lambda x: 0.3 * x))
        still = dict(dict.fromkeys(water.variables()[1:], 0), eta=1)
        return ph.solve(ph.Problem(water, [(0, 1)], still, ph.Wall(), 0.1), "muscl", 8).gather("u")

    with pytest.warns(ph.ParhypWarning, match=r"bottom .* no effect.*super\(\).source"):
        speed(Lost)
    assert abs(speed(Kept)).max() < 1e-14
