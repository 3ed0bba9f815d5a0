"""What a combination that is accepted must satisfy. Each invariant measures a departure."""

import functools
import math
import tempfile
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

import parhyp as ph
from conformance.equations import ODD
from conformance.features import BODY, CURVED, MAPPED, RADIAL, skew
from conformance.problems import (
    FRICTION,
    GRAVITY,
    LINE,
    Setup,
    View,
    manufactured,
    plane_waves,
    rough,
    spring_rate,
)

CELLS = (16, 12)  # unequal, enough for three ranks, and with faces at the media's jumps
BODY_CELLS = (32, 24)  # so that some cells lie beyond the band around a body
# Values are of order 1, and a run has some thousand roundings of 1e-16 per value.
ROUND_OFF = 1e-12
# Two runs that round differently: a limiter or Newton's method may amplify that a thousandfold.
AMPLIFIED = 1e-9
FEW = "box|1d|euler|viscous|advection"  # with a geometry, these stand for all in the dearer checks


@dataclass(frozen=True)
class Invariant:
    measure: Callable
    limit: Callable
    applies: Callable

    def __call__(self, case):
        try:
            return float(self.measure(case))
        except ph.ParhypError as error:
            print(error)
            return math.inf


INVARIANTS = {}


def invariant(limit, applies=""):
    """Enter a measure, its greatest value, and a pattern or test for the cases that owe it."""

    def enter(measure):
        INVARIANTS[measure.__name__] = Invariant(
            measure,
            limit if callable(limit) else lambda case: limit,
            applies if callable(applies) else lambda case: case.matches(applies),
        )
        return measure

    return enter


def cells_of(case):
    return (BODY_CELLS if case.shape.has_body else CELLS)[: case.ndim]


def run(setup, problem, cells=None, **options):
    cells = setup.view.axes((cells or cells_of(setup.case))[: setup.case.ndim])
    return ph.solve(problem, setup.case.method.scheme, cells, **options)


def distance(ours, theirs):
    """The largest difference; in proportion if a soft medium has made some value larger than 1."""
    size = np.max([np.max(abs(w), initial=1) for w in ours.values()])
    return np.max([np.max(abs(ours[name] - theirs[name])) for name in ours]) / size


def centres(setup, cells=CELLS):
    x, y = ((np.arange(n) + 0.5) / n for n in cells)
    return (*setup.image(x), LINE) if setup.flat else setup.image(*np.meshgrid(x, y))


def drift(setup, problem, cells=None):
    cells = (cells or cells_of(setup.case))[: setup.case.ndim]
    with ph.Simulation(problem, setup.case.method.scheme, cells) as simulation:
        start = setup.primitives(simulation.solution)
        return distance(start, setup.primitives(simulation.run()))


def is_lake(case):
    return case.method.balanced and case.matches("bottom|step")


def has_steady_state(case):
    uniform = case.medium == "uniform" or case.matches("jump acoustics|elasticity|isotropic")
    if case.matches(f"{RADIAL} advection|own_traffic|own_drivers"):
        return False  # their uniform flux spreads out
    unforced = case.source == "none" or (case.source in FRICTION and not case.physics.scalar)
    return unforced and (uniform or is_lake(case)) and case.boundary != "pml"  # it draws to zero


def steady_state(setup):
    """As a dict where it is uniform. It moves unless walls, friction or a medium would stop it."""
    moves = setup.case.matches(f"uniform none !{RADIAL}") and (
        setup.has_open_body or not setup.case.shape.has_body
    )
    calm = functools.partial(setup.calm, still=not moves)
    return calm if is_lake(setup.case) else calm(0.0, 0.0)


@invariant(ROUND_OFF, has_steady_state)
def steady(case):
    """A uniform state, also across a jump in the medium, and a lake at rest."""
    setup = Setup(case)
    return drift(setup, setup.problem(steady_state(setup), 0.4 / case.ndim))


@invariant(
    ROUND_OFF, lambda case: is_lake(case) and case.matches(f"step none periodic|wall !{MAPPED}")
)
def raster(case):
    """A lake whose bottom and depth are arrays, coarser than the grid."""
    setup = Setup(case)
    bed = np.random.default_rng(0).uniform(-1.2, -0.8, (4, 8)[-case.ndim :])
    lake = setup.problem(steady_state(setup), 0.4)
    water = replace(lake.equation, bottom=bed)
    return drift(setup, replace(lake, equation=water, initial=dict(h=-bed, u=0, v=0)))


def has_equilibrium(case):
    patterns = "gravity wall|inflow|prescribed", "advection periodic smooth none 2d box"
    return case.method.balanced and any(map(case.matches, patterns))


@invariant(0.5, has_equilibrium)
def equilibrium(case):
    """How far below 2 the order of the drift is, of an atmosphere or a constant in a swirl."""
    setup = Setup(case)
    if case.source == "gravity":
        g = setup.moving(GRAVITY)

        def atmosphere(x, y, t):
            potential = g["gx"] * x + g["gy"] * y
            if case.matches("euler|viscous"):
                return dict(rho=np.exp(potential), u=0, v=0, p=np.exp(potential))
            return dict(rho=np.exp(potential / case.physics.parameters(1.0)["c"] ** 2), u=0, v=0)

        problem = setup.problem(atmosphere, 0.5)
    else:

        def swirl(a, b):
            return np.sin(np.pi * a) ** 2 * np.sin(2 * np.pi * b)

        flow = ph.Advection((swirl, lambda x, y: -swirl(y, x)))
        problem = replace(setup.problem(dict(q=1.0), 1.0), equation=flow)
    coarse, fine = (drift(setup, problem, (n, n)) for n in (24, 48))
    return 0 if fine < ROUND_OFF else 2 - math.log2(coarse / fine)


def conserved_names(case):
    """Those that no source changes and no wall pushes; a point source's gift is known."""
    physics = case.physics
    names = set(physics.statement(1.0, physics.calm(1.0)))
    if case.matches("wall|bottom|step|quake|gravity"):
        names -= ODD[0] | ODD[1]
    if case.shape.has_body or case.matches(f"wall {CURVED}"):
        names -= ODD[0] | ODD[1] | {"exx", "eyy"}
    if case.shape.symmetry:
        names -= ODD[case.ndim - 1]
    if case.matches("two_fluids|own_colour"):
        names -= {"alpha", "q"}
    if case.equation == "mhd" and case.ndim == 2:  # cleaning moves the field with its divergence
        names -= {"bx", "by", "bz"}
    if case.source in FRICTION:
        names -= set(physics.damped)
    return names - {"E"} if case.source == "gravity" else names


@invariant(
    lambda case: AMPLIFIED if case.scheme == "compact_implicit" else ROUND_OFF,  # Newton's residual
    lambda case: (
        case.matches("periodic|wall") and not Setup(case).has_open_body and conserved_names(case)
    ),
)
def conservation(case):
    problem = rough(Setup(case))
    with ph.Simulation(problem, case.method.scheme, cells_of(case)) as simulation:
        expected, sizes = simulation.totals(), simulation.totals(absolute=True)
        simulation.run()
        totals = simulation.totals()
    if case.source == "point":
        expected[next(iter(expected))] += spring_rate(problem.t_end / 2) * problem.t_end
    names = conserved_names(case) & set(totals)
    return np.max([abs(totals[k] - expected[k]) / max(sizes[k], 1) for k in names])


@invariant(0.01, lambda case: case.method.shocks and case.matches("own_traffic jump"))
def bounds(case):
    """Cars that queue before a slow road stay between an empty road and a full one."""
    setup = Setup(case)
    problem = setup.problem(dict(q=0.25), 1.0)
    with ph.Simulation(problem, case.method.scheme, 64) as simulation:
        worst = 0
        while not simulation.finished and worst < 1:
            simulation.step()
            worst = max(worst, abs(simulation.solution.gather("q") - 0.5).max() - 0.5)
    return worst


@functools.lru_cache(maxsize=2)
def seen_by(case, view):
    setup = Setup(case, view)
    return setup.primitives(run(setup, rough(setup)))


@invariant(AMPLIFIED, lambda case: not case.matches(f"1d {RADIAL}"))
def mirror(case):
    return distance(seen_by(case, View()), seen_by(case, View(mirror=True)))


@invariant(AMPLIFIED, f"2d !{RADIAL} {FEW}")
def diagonal(case):
    """x and y swapped. A split step promises that only if it is asked to."""
    if case.scheme == "split":
        scheme, setups = (
            replace(case.method.scheme, symmetric=True),
            (Setup(case), Setup(case, View(swap=True))),
        )
        return distance(
            *(x.primitives(ph.solve(rough(x), scheme, x.view.axes(cells_of(case)))) for x in setups)
        )
    return distance(seen_by(case, View()), seen_by(case, View(swap=True)))


@invariant(AMPLIFIED, FEW)
def units(case):
    """Other units, in powers of 4 so that nothing rounds, and an origin 64 widths away."""
    length = 4.0**6
    view = View(density=4.0**5, speed=4.0**-12, length=length, origin=(64 * length, -32 * length))
    return distance(seen_by(case, View()), seen_by(case, view))


@invariant(AMPLIFIED, f"{CURVED} !elasticity")
def turned(case):
    """The grid and all vectors turned by an angle, and also reflected, which makes it left-handed."""
    views = View(angle=0.7), View(angle=-2.0, mirror=True)
    return np.max([distance(seen_by(case, View()), seen_by(case, view)) for view in views])


@invariant(2.0, lambda case: case.matches(f"{MAPPED} !{BODY} {FEW}") and has_order(case))
def identity(case):
    """What a map that moves nothing changes, over the error in a box. Both runs have such an error."""
    setups = Setup(case, mapping=lambda *logical: logical), Setup(case._replace(geometry="box"))
    mapped, plain = (run(x, manufactured(x, 0.1)) for x in setups)
    names = [k for k in case.physics.statement(1.0, case.physics.calm(1.0)) if k in plain.variables]
    change = sum(abs(mapped.gather(k) - plain.gather(k)).mean() for k in names)
    return change / sum(plain.errors(k).l1 for k in names)


@invariant(
    ROUND_OFF,
    lambda case: (
        case.matches(f"{BODY} uniform none inflow !{RADIAL} !elasticity")
        and not case.physics.scalar
    ),
)
def unfelt(case):
    """A uniform stream, and any field, along the slanted wall of a body that crosses two sides."""
    setup = Setup(case, body=ph.Obstacle([(-1, 1.1), (2, -0.4), (2, -1), (-1, -1)]))
    state = setup.calm(0.0, 0.0)
    state |= {y: -state[x] / 2 for x, y in (("u", "v"), ("bx", "by")) if x in state}
    return drift(setup, setup.problem(state, 0.2))


@invariant(ROUND_OFF, lambda case: is_lake(case) and case.matches("wall none !box"))
def shore(case):
    """Under friction, a lake stays at rest around an island, and a flood over it keeps its water."""
    setup = Setup(case)

    def bottom(*position):
        x, y = setup.place(*position)
        return 1.3 * np.exp(-20 * ((x - 0.6) ** 2 + (y - 0.4) ** 2))

    def water(level):
        return lambda *at: dict(eta=np.where(setup.place(*at)[0] < 0.3, level, 1), u=0, v=0)

    equation = ph.ShallowWater(g=0.8, bottom=bottom, manning=0.1)
    lake = replace(rough(setup), equation=equation, initial=water(1), exact=None, t_end=0.5)
    start, end = (run(setup, replace(lake, initial=water(2)), t_end=t) for t in (0, 0.5))
    before, after = (np.sum(x.gather("h") * x.volumes()) for x in (start, end))
    return np.max([drift(setup, lake), abs(after / before - 1), -end.gather("h").min()])


@functools.lru_cache(maxsize=2)
def plane_run(case, across=None):
    setup = Setup(case, across=across)
    drop = 0.01 if case.method.shocks and not case.physics.linear else 0.6
    dt = 1 / 4000 if case.equation == "viscous" else 1 / 200  # the thin gas diffuses fast
    return setup.primitives(run(setup, rough(setup, drop), (32, 8), dt=dt, t_end=0.04))


def has_plane(case):
    """The faces layout integrates a source over nodes that the 1D scheme does not have.

    A PML in 2D shares a stiff source between its split fields, of which 1D has one.
    """
    other_rule = case.scheme == "hybrid_faces" and not case.matches("none !absorbing")
    return (
        case.matches("2d !where !point box|stretched")
        and not other_rule
        and not case.matches("pml stiff staggered")
    )


@invariant(AMPLIFIED, lambda case: has_plane(case) and case.matches("!own_liquid|mhd"))
def plane(case):
    """A 1D problem in 2D, periodic in y, with a strong jump for a scheme that takes shocks.

    A bound that stands in for the waves counts the shear wave too, and so differs in 2D. So
    do the speeds of MHD, which there has the waves of cleaning.
    """
    line, rows = plane_run(case._replace(dimension="1d")), plane_run(case, ph.Periodic())
    return distance(rows, dict.fromkeys(rows, 0.0) | line)


@invariant(AMPLIFIED, lambda case: has_plane(case) and not case.physics.scalar)
def channel(case):
    """Walls in place of those periodic sides change nothing."""
    return distance(plane_run(case, ph.Periodic()), plane_run(case, ph.Wall()))


def same_bits(case):
    return 0.0 if case.method.same_bits else AMPLIFIED


@invariant(
    1e-3,
    lambda case: (
        case.matches(f"hybrid euler|viscous|water !box !{BODY} !quake") and has_order(case)
    ),
)
def implicit(case):
    """What an implicit stepper changes, over what the run itself does."""
    setup, options = fitting(case), PETSc.Options()
    problem = manufactured(setup, 0.01)
    start, explicit = (setup.primitives(run(setup, problem, t_end=t)) for t in (0, 0.01))
    options["ts_type"] = "dirk"
    try:
        ours = setup.primitives(run(setup, problem, dt=0.005))
    finally:
        del options["ts_type"]
    return distance(explicit, ours) / distance(explicit, start)


@invariant(same_bits, f"{FEW}|water|dyed")
def restart(case):
    setup = Setup(case)
    problem = rough(setup)
    with tempfile.TemporaryDirectory() as folder:
        whole = run(setup, problem, times=2, output=f"{folder}/run.h5")
        resumed = run(setup, problem, times=2, restart=f"{folder}/run.h5", restart_frame=1)
        return distance(setup.primitives(whole), setup.primitives(resumed))


@invariant(same_bits)
def ranks(case):
    """Collective. All ranks against one. Half of the 2D cases are turned, so that y is divided."""
    world = MPI.COMM_WORLD
    may_swap = case.matches(f"2d !{RADIAL}")
    setup = Setup(case, View(swap=may_swap and zlib.crc32(str(case).encode()) % 2 == 1))
    problem, whole = rough(setup), None
    cells = (
        (24, 12) if case.matches(f"split !{BODY}") else None
    )  # its ranks need up to 6 cells each
    try:
        if world.rank == 0:
            whole = setup.primitives(run(setup, problem, cells, comm=MPI.COMM_SELF))
    finally:
        arrival = world.Ibarrier()
        while not arrival.Test():  # without spinning, while rank 0 compiles for all
            time.sleep(0.002)
    divided = setup.primitives(run(setup, problem, cells))
    return world.bcast(distance(whole, divided) if whole else None)


# Coarse cells and steps, by dimension and by whether the order is above 2. Waves must cross a few
# cells, or the error beside a wall, which is one order lower, has not yet settled.
ORDER_RUNS = {(1, False): (256, 24), (1, True): (32, 24), (2, False): (24, 20), (2, True): (12, 8)}


FIRST_ORDER = [
    "custom",
    "prescribed !staggered|hybrid|hybrid_faces|muscl|muscl_semi|compact|compact_implicit",
    "free elasticity|isotropic !staggered|hybrid|hybrid_faces|muscl|muscl_semi|compact|compact_implicit",
    "stiff inflow|mixed|no_slip",
]


def stated_order(case):
    method = case.method
    if any(map(case.matches, FIRST_ORDER)):
        return 1
    if case.shape.has_body:
        return 1.5
    return min(method.drops(case) or method.order, 2 if case.source == "stiff" else math.inf)


def fitting(case):
    """With straight sides where those are mirrors, as the smooth data fit no others."""
    return Setup(case, mapping=skew if case.matches(f"{CURVED} wall|free|no_slip") else None)


def has_order(case):
    """Smooth data that meet the sides' conditions. Of jumps, the manual gives an order for one."""
    if case.matches("custom 2d") and case.method.order > 2:
        return False  # their grids are too coarse for a first-order error to settle
    sides = case.matches("periodic|wall|free|inflow|prescribed|neumann|custom")
    if case.matches(f"viscous {RADIAL}"):
        return False  # the matrix does not state the stress around an axis
    if case.shape.has_body and not Setup(case).has_open_body:
        return False  # the data pass through it
    if case.diffuses:  # at the others, the data would need zero gradients
        sides = case.matches("periodic|no_slip|inflow|neumann|custom")
    smooth = case.matches("uniform|smooth|unsteady|bottom|quake") or case.matches(
        f"muscl|muscl_semi acoustics jump !{MAPPED}"  # where it lies on faces
    )
    return (
        (sides or (case.boundary == "mixed" and case.physics.scalar and not case.diffuses))
        and smooth
        and case.source != "point"
    )


@invariant(lambda case: min(0.5, stated_order(case) / 4), has_order)
def order(case):
    """By how much the order of the mean error falls short of the manual's."""
    setup = fitting(case)
    design = 2 if case.shape.has_body else case.method.order
    if case.matches("split 1d periodic|wall|free box") and case.has_plane_waves:
        design = 7  # of one sweep; on the finer grids its error is all round-off
    coarse, steps = ORDER_RUNS[case.ndim, design > 2]
    if case.boundary == "neumann" and design <= 2:
        steps *= 6 // case.ndim  # an error in a gradient takes time to show
    t_end = steps / coarse / (4 * case.ndim if design > 2 else 4)
    problem = (plane_waves if case.has_plane_waves else manufactured)(setup, t_end)
    errors = []
    for n in (1, 2):
        # Δt ∝ h^(order/4), so that a Runge-Kutta method of order 4 keeps pace.
        # With diffusion, the step's own limit goes with h².
        dt = t_end / math.ceil(steps * n ** max(1 + case.diffuses, stated_order(case) / 4))
        solution = run(setup, problem, (n * coarse,) * 2, dt=dt)
        names = case.physics.statement(1.0, case.physics.calm(1.0))
        errors.append(sum(solution.errors(k).l1 for k in names if k in solution.variables))
    return stated_order(case) - math.log2(errors[0] / errors[1])


def is_linear(case):
    """Linear, or a small disturbance of a steady state, and with no energy to gain."""
    if case.matches("advection|own_bar smooth outflow|neumann|absorbing|mixed"):
        return False  # a zero gradient on the medium's slope feeds the exact solution too
    if case.matches(f"advection {RADIAL}"):
        return False  # so does a stream that runs towards the axis
    if case.matches("own_scheme smooth"):
        return False  # Rusanov's viscosity knows nothing of the medium's energy
    return case.matches("!point|unsteady") and (case.physics.linear or has_steady_state(case))


@invariant(2.0, is_linear)
def growth(case):
    """The energy of noise in the last third of a long run, over that in an earlier third.

    The cells' energy is only equivalent to what a scheme keeps, so peaks are compared, and a
    factor of 2 is allowed. What has decayed to round-off counts as gone.
    """
    setup, physics = Setup(case), case.physics
    cells, steps = ((16, 1), 900) if case.ndim == 1 else ((12, 8), 360)
    cells = BODY_CELLS if case.shape.has_body else cells
    steps //= 3 if case.scheme == "compact_implicit" else 1  # its steps are that much longer
    names = list(physics.calm(1.0))
    base = dict.fromkeys(names, 0.0) if physics.linear else steady_state(setup)
    problem = setup.problem(base, 1e6)
    noise = np.random.default_rng(0).uniform(-1e-5, 1e-5, (len(names), *cells))

    noise[[name in physics.frozen and case.ndim == 1 for name in names]] = 0

    def initial(*position):
        at = (
            np.clip(a * n, 0, n - 1).astype(int)
            for a, n in zip(setup.place(*position), cells, strict=True)
        )
        bumps = setup.moving(dict(zip(names, noise[:, *at], strict=True)))
        return {k: w + bumps[k] for k, w in problem.initial(*position).items()}

    rest = setup.primitives(run(setup, problem, cells, t_end=0)) if callable(base) else base
    parameters = SimpleNamespace(**physics.parameters(setup.medium(*centres(setup, cells))))

    def energy(solution):
        w = {k: value - rest[k] for k, value in setup.primitives(solution).items()}
        if physics.linear:
            return np.sum(solution.volumes() * physics.energy(parameters, **setup.complete(w)))
        return sum(np.sum(solution.volumes() * value**2) for value in w.values())

    disturbed = replace(problem, initial=initial)
    with ph.Simulation(disturbed, case.method.scheme, cells[: case.ndim]) as simulation:
        energies = []
        for step in range(steps):
            if step % (steps // 30) == 0:
                energies.append(energy(simulation.solution))
                if not energies[-1] < 1e6 * energies[0]:
                    return math.inf
            simulation.step()
    first, second, last = np.reshape(energies, (3, -1)).max(axis=1)
    return last / max(min(first, second), 1e-10 * first)
