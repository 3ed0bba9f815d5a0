"""NumPy sources are compiled where that is safe, and give NumPy's results either way."""

import dataclasses
import functools
import itertools
import math
import types

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from parhyp.discretization import forcing

RATE = 1.0
SCHEMES = ["muscl", "hybrid", "compact", "dual"]


@pytest.fixture
def numpy_calls(monkeypatch):
    """The times at which source functions have run in NumPy. A traced one runs once."""
    times, write = [], forcing._SourceFunctions.write

    def counted(self, blocks, time, out):
        times.append(time)
        write(self, blocks, time, out)

    monkeypatch.setattr(forcing._SourceFunctions, "write", counted)
    return times


def opaque(source):
    calls = itertools.count()
    return lambda *args: (next(calls), source(*args))[1]


def uniform(source):
    return ph.Problem(ph.Advection(1.0), [(0, 1)], dict(q=1), ph.Periodic(), 1, source=source)


def final(source, callback=None):
    return ph.solve(uniform(source), "muscl", 16, dt=1 / 32, callback=callback).gather("q")


def stirring(state, x, y, t):
    push = np.exp(-(np.hypot(x - 0.4, y - 0.5) ** 2) / 0.1) * np.cos(3 * t)
    push -= np.where((x < 0.5) & (y >= 0.25), 0.1 * state["u"], 0)
    return dict(rho_u=push, v=np.clip(-state["v"], -0.05, math.sqrt(2)), p=np.sign(x - 0.3) / 7)


def stirred_gas(source):
    def initial(x, y):
        return dict(rho=np.where(x + y < 0.8, 2.0, 1.0), u=0.2, v=0.1, p=1)

    sources = [source, ph.PointSource((0.5, 0.5), dict(rho=0.01))]
    return ph.Problem(ph.Euler(), [(0, 1), (0, 1)], initial, ph.Periodic(), 0.02, source=sources)


@pytest.mark.parametrize("scheme", ["muscl", "hybrid:order=3"])
def test_a_traced_source_gives_what_numpy_gives(scheme, numpy_calls):
    traced = ph.solve(stirred_gas(stirring), scheme, 16)
    assert len(numpy_calls) == 1
    plain = ph.solve(stirred_gas(opaque(stirring)), scheme, 16)
    assert len(numpy_calls) > 4
    for name in ("rho", "u", "v", "p"):
        assert abs(traced.gather(name) - plain.gather(name)).max() < 1e-12


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_traced_source_meets_the_exact_solution(scheme, numpy_calls):
    problem = uniform(lambda state, x, t: dict(q=-2 * t * state["q"]))
    q = ph.solve(problem, scheme, 16, dt=1 / 128).gather("q")
    assert abs(q - math.exp(-1)).max() < 1e-5
    assert len(numpy_calls) == 1


@dataclasses.dataclass
class Pump:
    rate: float = 1.0

    def __call__(self, state, x, t):
        return dict(q=self.rate)


def captured(kind):
    """A source of a uniform rate, and a function that sets that rate."""
    rate, table, items, array = 1.0, dict(rate=1.0), [1.0], np.ones(2)
    pump, space = Pump(), types.SimpleNamespace(inner=Pump())

    def rebind(value):
        nonlocal rate
        rate = value

    def helper():
        return RATE

    setter, set_global = functools.partial, functools.partial(globals().__setitem__, "RATE")
    return dict(
        cell=(lambda s, x, t: dict(q=rate), rebind),
        branch=(lambda s, x, t: dict(q=1 if rate == 1 else rate + 0 * s["q"]), rebind),
        name=(lambda s, x, t: dict(q=RATE), set_global),
        helper=(lambda s, x, t: dict(q=helper()), set_global),
        key=(lambda s, x, t: dict(q=table["rate"]), setter(table.__setitem__, "rate")),
        default=(lambda s, x, t, given=items: dict(q=given[0]), setter(items.__setitem__, 0)),
        entry=(lambda s, x, t: dict(q=array[1]), array.fill),
        instance=(pump, setter(setattr, pump, "rate")),
        nested=(lambda s, x, t: dict(q=space.inner.rate), setter(setattr, space.inner, "rate")),
    )[kind]


@pytest.mark.parametrize(
    "kind", ["cell", "branch", "name", "helper", "key", "default", "entry", "instance", "nested"]
)
def test_a_traced_source_follows_what_it_captures(kind, numpy_calls):
    source, set_rate = captured(kind)
    set_rate(1.0)
    q = final(source, lambda run: set_rate(1 + run.time))
    assert q == pytest.approx(1 + sum(1 + k / 32 for k in range(32)) / 32, abs=1e-13)
    assert len(numpy_calls) == 1


def test_a_source_that_stops_being_traceable_goes_on_in_numpy(numpy_calls):
    rates = [lambda t: 1.0]

    def switch(run):
        if run.time == 0.5:
            rates[0] = lambda t: 3.0 if t < 0.75 else 0.0

    q = final(lambda s, x, t: dict(q=rates[0](t)), switch)
    assert q == pytest.approx(1 + 0.5 + 0.75, abs=1e-13)
    assert min(numpy_calls[1:]) == 0.5


def untraceable(kind):
    log, count, random, total = [], np.zeros(1), np.random.default_rng(1), 0

    def appending(s, x, t):
        log.append(t)
        return dict(q=len(log))

    def counting(s, x, t):
        count[0] += 1
        return dict(q=count[0])

    def rebinding(s, x, t):
        nonlocal total
        total += 1
        return dict(q=total)

    def catching(s, x, t):
        try:
            return dict(q=math.sqrt(t - 0.999))
        except Exception:
            return dict(q=0)

    return dict(
        appending=appending,
        counting=counting,
        rebinding=rebinding,
        catching=catching,
        random=lambda s, x, t: dict(q=random.normal()),
        branch=lambda s, x, t: dict(q=1 if t < 0.3 else x),
        lookup=lambda s, x, t: dict(q={0.5: 7.0}.get(t, 1.0)),
        mean=lambda s, x, t: dict(q=s["q"].mean() - x),
        truths=lambda s, x, t: dict(q=1.0 * ((x > 0.2) + (x > 0.9999))),
        single=lambda s, x, t: dict(q=np.float32(0.1) * t),
    )[kind]


UNTRACEABLE = "appending counting rebinding catching random branch lookup mean truths single"


@pytest.mark.filterwarnings("ignore:.*misses what they do")
@pytest.mark.parametrize("kind", UNTRACEABLE.split())
def test_a_source_that_cannot_be_traced_runs_in_numpy_untouched(kind, numpy_calls):
    q = final(untraceable(kind))
    assert len(numpy_calls) >= 64
    assert (q == final(opaque(untraceable(kind)))).all()


def latch(kind):
    """A gate that opens for good at t = 0.5."""
    is_open, flags, gate = False, [False], Pump(0.0)

    def cell(s, x, t):
        nonlocal is_open
        is_open = is_open or t >= 0.5
        return dict(q=1.0 * is_open)

    def item(s, x, t):
        flags[0] = flags[0] or t >= 0.5
        return dict(q=1.0 * flags[0])

    def attribute(s, x, t):
        if t >= 0.5:
            gate.rate = 1.0
        return gate(s, x, t)

    def name(s, x, t):
        global RATE
        RATE = max(RATE, float(t >= 0.5))
        return dict(q=RATE)

    globals()["RATE"] = 0.0
    return dict(cell=cell, item=item, attribute=attribute, name=name)[kind]


@pytest.mark.filterwarnings("ignore:.*misses what they do")
@pytest.mark.parametrize("kind", ["cell", "item", "attribute", "name"])
def test_looking_ahead_in_time_does_not_change_what_a_source_remembers(kind):
    assert final(latch(kind)) == pytest.approx(1.5, abs=1e-13)


@pytest.mark.parametrize("legacy", [False, True])
def test_a_random_source_draws_only_for_the_steps(legacy):
    """Each of the 64 half steps takes its rate from the second of two calls."""
    make = np.random.RandomState if legacy else np.random.default_rng
    draw = make(5).normal
    expected = 1 + make(5).normal(size=128)[1::2].mean()
    assert final(lambda s, x, t: dict(q=draw())) == pytest.approx(expected, abs=1e-13)


def test_an_array_that_is_changed_in_place_changes_under_all_its_names(numpy_calls):
    def doubling(state, x, t):
        twice, later = x, t
        twice *= 2
        later += 1
        return dict(q=x - twice + later - t)

    assert final(doubling) == pytest.approx(2, abs=1e-13)
    assert len(numpy_calls) == 1


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (lambda s, x, t: dict(q=np.maximum(np.log(x - 0.5), 0)), "q = nan at x = 0.03125"),
        (lambda s, x, t: dict(q=1j * x), "complex"),
        (lambda s, x, t: dict(q=np.ma.masked_greater(x, 0.5)), "masked at x = 0.53125"),
        (lambda s, x, t: dict(r=x), "unknown variable in source"),
        (lambda s, x, t: [x], "give a dict"),
    ],
)
def test_bad_values_are_refused(source, words):
    with pytest.raises(ph.InputError, match=words):
        final(source)


def test_a_later_nan_is_not_lost_in_a_maximum():
    with pytest.raises(ph.SolverError, match=r"nan in cell \(0\).*check the source"):
        final(lambda s, x, t: dict(q=np.maximum(np.sqrt(0.5 - t + 0 * x), 0)))


def test_a_restart_after_a_change_gives_the_same_bits(tmp_path):
    def run(end, **options):
        problem = dataclasses.replace(
            uniform(lambda s, x, t: dict(q=np.sin(rate[0] * x + t) * s["q"])), t_end=end
        )
        return ph.solve(problem, "muscl", 16, dt=1 / 32, callback=update, **options).gather("q")

    def update(run):
        rate[0] = 1 + run.time

    rate = [1.0]
    whole = run(1)
    rate = [1.0]
    run(0.5, output=tmp_path / "half.h5")
    assert (run(1, restart=tmp_path / "half.h5") == whole).all()


def test_a_traced_inflow_gives_what_numpy_gives_and_follows_a_change():
    height = [0.1]

    def swell(x, y, t):
        return dict(h=1 + height[0] * np.sin(5 * t) ** 3 * np.cos(np.pi * y), u=2, v=0)

    def run(data):
        height[0], walls = 0.1, dict(bottom=ph.Wall(), top=ph.Wall())
        sides = dict(left=ph.Inflow(data), right=ph.Outflow(), **walls)
        problem = ph.Problem(ph.ShallowWater(1), [(0, 1)] * 2, dict(h=1, u=2, v=0), sides, 0.2)
        scheme = "hybrid:order=3,safeguards=false"
        return ph.solve(problem, scheme, 12, dt=0.005, callback=lower).gather("h")

    def lower(run):
        height[0] *= 0.99

    traced = run(swell)
    assert np.ptp(traced) > 0.01
    assert abs(traced - run(opaque(swell))).max() < 1e-13


@pytest.mark.mpi(min_size=2)
def test_one_rank_alone_may_go_on_in_numpy():
    def run(comm):
        rates = [lambda x, t: x * t]

        def switch(run):
            if comm.rank == 1:
                rates[0] = lambda x, t: x * float(t)

        problem = uniform(lambda s, x, t: dict(q=rates[0](x, t)))
        return ph.solve(problem, "hybrid", 32, callback=switch, comm=comm).gather("q")

    assert abs(run(MPI.COMM_WORLD) - run(MPI.COMM_SELF)).max() < 1e-13
