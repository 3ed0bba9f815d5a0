"""A combination of features as a `ph.Problem`, for any data and any observer.

Data are functions of (x, y, t) on the unit square, with wave speeds near 1. They take complex
arguments, since derivatives are found by a complex step.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

import parhyp as ph
from conformance.equations import ODD, POWERS, SWAPPED, TENSORS, VECTORS, HeavyGas, with_friction
from conformance.features import BOUNDARIES, MEDIA, RADIAL, Case

SIDES = ["left", "right", "bottom", "top"]
FRICTION = dict(compiled=0.5, numpy=0.5, stiff=1e4)
GRAVITY = dict(gx=-0.5, gy=0.2)
LINE = 0.3  # the y of which a 1D problem is the cut
SPRING = (0.21, 0.6)  # a point source, near enough to a side to reach it
STEP = 1e-30
INNER_RADIUS = 0.5  # with a symmetry, unless that side is a wall and so may be the axis
DISC = (0.3, 0.42, 0.13)  # a body's centre and radius; its band reaches the left side


# A body has the sides' condition where it can, and is else a wall if the equation has one.
CLOSED_BODY = "!inflow|custom !advection|own_traffic|own_drivers|own_colour|elasticity"


def spring_rate(t):
    return 0.02 + 0.1 * t


def derivative(function, along, *arguments):
    """Of a function that returns a dict, by its argument number `along`."""
    moved = [a + 1j * STEP if k == along else a for k, a in enumerate(arguments)]
    return {name: np.imag(value) / STEP for name, value in function(*moved).items()}


def rotated_pair(pair, angle):
    if not angle:
        return pair
    (x, y), cos, sin = pair, np.cos(angle), np.sin(angle)
    return cos * x - sin * y, sin * x + cos * y


def rotated(values, angle):
    """With the vectors and tensors among them turned."""
    values = dict(values)
    for names in VECTORS if angle else ():
        if set(names) <= set(values):
            values |= zip(names, rotated_pair([values[k] for k in names], angle), strict=True)
    for names, count in TENSORS.items() if angle else ():
        if set(names) <= set(values):
            xx, yy, xy = (values[k] for k in names)
            half, shear = rotated_pair(((xx - yy) / 2, xy / count), 2 * angle)
            parts = (xx + yy) / 2 + half, (xx + yy) / 2 - half, count * shear
            values |= zip(names, parts, strict=True)
    return values


@dataclass(frozen=True)
class View:
    """An observer, who may reverse x, swap the axes, or have other units and another origin.

    One who looks at an `angle` needs a mapped grid, and keeps the plain observer's cells and sides.
    """

    mirror: bool = False
    swap: bool = False
    density: float = 1.0
    speed: float = 1.0
    length: float = 1.0
    origin: tuple = (0.0, 0.0)
    angle: float = 0.0

    @property
    def time(self):
        return self.length / self.speed

    def name(self, name):
        return SWAPPED.get(name, name) if self.swap else name

    def factor(self, name):
        a, b, c = POWERS.get(name, (0, 0, 0))
        sign = -1 if self.mirror and name in ODD[0] else 1
        return sign * self.density**a * self.speed**b * self.length**c

    def values(self, values, per=1.0):
        seen = {self.name(k): value * (self.factor(k) / per) for k, value in values.items()}
        return rotated(seen, self.angle)

    def plain_values(self, seen):
        seen = rotated(seen, -self.angle)
        return {self.name(k): value / self.factor(self.name(k)) for k, value in seen.items()}

    def axes(self, pair):
        return tuple(pair[::-1] if self.swap else pair)

    def position(self, x, *y):
        turned = rotated_pair(self.axes((1 - x if self.mirror else x, *y)), self.angle)
        return tuple(o + self.length * a for o, a in zip(self.origin, turned, strict=False))

    def plain_position(self, *seen):
        scaled = [(a - o) / self.length for o, a in zip(self.origin, seen, strict=False)]
        x, *y = self.axes(rotated_pair(scaled, -self.angle))
        return 1 - x if self.mirror else x, *y

    @property
    def box(self):
        """The observer of the box that a grid is mapped from."""
        return View() if self.angle else self

    def plain_array(self, seen):
        turned = seen.T if self.swap else seen
        return turned[..., ::-1] if self.box.mirror else turned

    def sides(self, conditions):
        along_x, along_y = conditions[:2], conditions[2:]
        first, second = self.axes([along_x[::-1] if self.box.mirror else along_x, along_y])
        return [*first, *second]


@dataclass(frozen=True)
class Setup:
    """A case as an observer sees it. With `across` on bottom and top, nothing depends on y."""

    case: Case
    view: View = View()
    across: object = None
    mapping: Callable | None = None  # in place of the geometry's own
    body: ph.Obstacle | None = None  # likewise

    def __post_init__(self):
        if self.case.shape.symmetry:
            origin = list(self.view.origin)
            origin[self.case.ndim - 1] = self.radius(0.0, 0.0) * self.view.length
            object.__setattr__(self, "view", replace(self.view, origin=tuple(origin)))

    def radius(self, x, y):
        return (x, y)[self.case.ndim - 1] + INNER_RADIUS * (self.case.boundary != "wall")

    def image(self, *logical):
        """Of a point of the unit square, for the plain observer."""
        mapping = self.mapping or self.case.shape.mapping
        return mapping(*logical) if mapping else logical

    def domain(self):
        view = self.view
        box = [(low, low + view.box.length) for low in view.box.origin[: self.case.ndim]]
        if not self.case.shape.mapping:
            return box
        return ph.Mapped(lambda *at: view.position(*self.image(*view.box.plain_position(*at))), box)

    def obstacles(self, sides):
        def disc(*position):
            x, y = self.place(*position)
            return np.hypot(x - DISC[0], y - DISC[1]) - DISC[2]

        if not self.case.shape.has_body:
            return None
        return dict(body=self.body or ph.Obstacle(disc, sides.on_body()))

    @property
    def has_open_body(self):
        return self.case.shape.has_body and not self.case.matches(CLOSED_BODY)

    @property
    def flat(self):
        return self.case.ndim == 1 or self.across is not None

    @functools.cached_property
    def walled(self):
        on_top = self.case.boundary == "mixed" and not (self.flat or self.case.physics.scalar)
        return on_top or self.case.matches("wall|where")

    def vanishes(self, name, axis):
        """Whether the mirrors across an axis make this variable zero."""
        if self.case.has_free_solid:
            return name in ("sxy", ("sxx", "syy")[axis])
        if self.case.boundary == "no_slip":
            return name in ("u", "v")
        if self.case.boundary == "free":
            return name not in ODD[axis]
        return self.walled and name in ODD[axis]

    def medium(self, x, y, t=0.0):
        field = MEDIA[self.case.medium]
        return field(x, y, t) if field else 1.0

    def moving(self, values):
        """These values, with no motion along y in a problem that does not depend on y."""
        return {k: 0.0 if self.flat and k in ODD[1] else value for k, value in values.items()}

    def calm(self, x, y, t=0.0, *, still=False):
        state = self.case.physics.calm(self.medium(x, y, t))
        for k in state:
            if (still and k in ODD[0] | ODD[1]) or self.vanishes(k, 0) or self.vanishes(k, 1):
                state[k] = 0.0
        return self.moving(state)

    def sources(self, w, x, y, t):
        """All distributed sources but the bottom's, by conserved name."""
        if self.case.source == "gravity":
            g, rho = self.moving(GRAVITY), w["rho"]
            push = dict(rho_u=rho * g["gx"], rho_v=rho * g["gy"])
            work = push["rho_u"] * w["u"] + push["rho_v"] * w["v"]
            return push | dict(E=work) if "p" in w else push
        if self.case.source not in FRICTION:
            return {}
        physics, rate = self.case.physics, FRICTION[self.case.source]
        if self.case.source == "numpy":
            rate = rate * (1 + 0.3 * np.sin(2 * np.pi * (x + y) + 0.7) * np.cos(t))
        amounts = physics.statement(self.medium(x, y, t), w)
        return {name: -rate * amounts[name][0] for name in physics.damped}

    def seen(self, function, *, timed=True, per=1.0):
        """A function of (x, y[, t]) that gives a dict, as the observer would write it."""

        def observed(*arguments):
            x, y = self.place(*arguments[: self.case.ndim])
            time = [arguments[-1] / self.view.time] if timed else []
            return self.view.values(function(x, y, *time), per)

        return observed

    def place(self, *position):
        x, *y = self.view.plain_position(*position)
        return x, LINE if self.flat else y[0]

    def equation(self):
        physics, source = self.case.physics, self.case.source
        parameters = self.view.values(physics.parameters(1.0))
        if MEDIA[self.case.medium]:
            other = self.view.values(physics.parameters(0.5))
            for name in [name for name in parameters if parameters[name] != other[name]]:
                parameters[name] = self._parameter(name)
        elif "bottom" in parameters:
            del parameters["bottom"]
        kind = physics.kind
        if kind is ph.Advection:
            parameters = dict(velocity=(parameters["ax"], parameters["ay"]))
        if source in ("compiled", "stiff"):
            kind = with_friction(kind, physics.damped)
            parameters |= self.view.values(dict(friction=FRICTION[source]))
        if source == "gravity":
            g = self.view.values(self.moving(GRAVITY))
            if not issubclass(kind, ph.Euler):
                return HeavyGas(**parameters, **g)
            parameters |= dict(gravity=g["gx"] if self.case.ndim == 1 else (g["gx"], g["gy"]))
        return kind(**parameters)

    def _parameter(self, name):
        """As a function. It varies in time if its last argument is named t."""
        timed = self.case.matches("unsteady|quake")
        field = self.seen(lambda *at: self.case.physics.parameters(self.medium(*at)), timed=timed)
        if not timed:
            return lambda *position: field(*position)[name]
        if self.case.ndim == 1:
            return lambda x, t: field(x, t)[name]
        return lambda x, y, t: field(x, y, t)[name]

    def problem(self, data, t_end, *, initial=None, forcing=None):
        """`data` feed the sides, and are the exact solution if there is one. They may be a dict."""
        case, view = self.case, self.view
        sides = Sides(self, data)
        conditions = (BOUNDARIES[case.boundary](sides) * 4)[:4]
        if self.across is not None:
            conditions[2:] = [self.across] * 2
        sources = [self._in_numpy] if case.source == "numpy" else []
        if case.source == "point":
            sources.append(self._spring())
        if forcing:
            exerted = self._rates(forcing)
            sources.append(lambda state, *where_and_when: exerted(*where_and_when))
        return ph.Problem(
            self.equation(),
            self.domain(),
            self.seen(initial or (lambda x, y: sides.field(x, y, 0.0)), timed=False),
            dict(zip(SIDES[: 2 * case.ndim], view.sides(conditions), strict=False)),
            t_end * view.time,
            exact=self.seen(sides.field),
            source=sources,
            symmetry=case.shape.symmetry,
            obstacles=self.obstacles(sides),
        )

    def primitives(self, solution):
        """The cell values, for the plain observer. Those of solid cells are 0."""
        seen = {
            k: solution.gather(k) for k in self.case.physics.calm(1.0) if k in solution.variables
        }
        if self.case.shape.has_body:
            is_solid = solution.volumes() == 0
            assert is_solid.any()
            assert all(np.isnan(w[is_solid]).all() for w in seen.values())
            seen = {k: np.where(is_solid, 0, w) for k, w in seen.items()}
        return self.view.plain_values({k: self.view.plain_array(w) for k, w in seen.items()})

    def complete(self, seen):
        """Primitives that the product hands to a function, for the plain observer and with `v`."""
        return dict.fromkeys(self.case.physics.calm(1.0), 0.0) | self.view.plain_values(seen)

    def _in_numpy(self, state, *arguments):
        rates = functools.partial(self.sources, self.complete(state))
        return self._rates(rates)(*arguments)

    def _rates(self, function):
        absent = ODD[1] if self.case.ndim == 1 else ()
        return self.seen(
            lambda *at: {k: rate for k, rate in function(*at).items() if k not in absent},
            per=self.view.time,
        )

    def _spring(self):
        view, ndim = self.view, self.case.ndim
        [name, *_] = self.case.physics.statement(1.0, self.calm(0.0, 0.0))
        per = view.time / view.length**ndim
        return ph.PointSource(
            view.position(*SPRING[:ndim]),
            lambda t: view.values({name: spring_rate(t / view.time)}, per),
        )


@dataclass(frozen=True)
class Sides:
    """The conditions that agree with some data."""

    setup: Setup
    data: Callable | dict

    def field(self, x, y, t):
        return self.data(x, y, t) if callable(self.data) else self.data

    def region(self, holds):
        return lambda *position: holds(*self.setup.place(*position))

    def inflow(self):
        setup = self.setup
        return ph.Inflow((setup.seen if callable(self.data) else setup.view.values)(self.data))

    def no_slip(self):
        def heat(x, y, t):
            w = self.field(x, y, t)
            return dict(T=w.get("p", 1) / w.get("rho", 1))

        given = self.setup.seen(heat)
        return ph.NoSlip(T=lambda *where_and_when: given(*where_and_when)["T"])

    def on_body(self):
        case = self.setup.case
        if case.matches("inflow|custom|no_slip|free"):
            return BOUNDARIES[case.boundary](self)[0]
        return self.inflow() if self.setup.has_open_body else ph.Wall()

    def wall_or_inflow(self):
        return self.inflow() if self.setup.case.physics.scalar else ph.Wall()

    def neumann(self, side):
        if not callable(self.data):
            return ph.Neumann(dict.fromkeys(self.data, 0.0))
        axis, high = divmod(side, 2)
        slopes = functools.partial(derivative, self.data, axis)
        return ph.Neumann(self.setup.seen(slopes, per=self.setup.view.length * (1 if high else -1)))

    def prescribed(self, side):
        """The stream enters on the left and at the top."""
        setup, (axis, high) = self.setup, divmod(side, 2)
        names = setup.case.physics.prescribed[high != axis].split()
        names = [setup.view.name(SWAPPED.get(k, k) if axis else k) for k in names]
        if callable(self.data):
            given = setup.seen(self.data)
            values = {k: functools.partial(lambda k, *at: given(*at)[k], k) for k in names}
        else:
            values = {k: setup.view.values(self.data)[k] for k in names}
        return ph.Prescribed(**values) if names else ph.Outflow()

    def absorbing(self):
        view = self.setup.view
        towards = {k: float(w) for k, w in self.field(0.0, LINE, 0.0).items()}
        if self.setup.case.matches("bottom|step"):
            parameters = self.setup.case.physics.parameters(self.setup.medium(0.0, LINE, 0.0))
            towards["eta"] = towards.pop("h") + float(parameters["bottom"])
        return ph.Absorbing(0.25 * view.length, view.values(towards))

    def custom(self):
        """Half way between the state inside and the data, which is well posed for any waves."""
        given = self.setup.seen(self.field)

        def state(inside, *where_and_when):
            return {k: (w + inside.get(k, 0)) / 2 for k, w in given(*where_and_when).items()}

        return ph.Custom(state)


def ripples(setup):
    """Smooth data without symmetry that fit the case's sides."""
    number = 2 * np.pi if setup.case.boundary == "periodic" else 2.0

    def data(x, y, t):
        state = setup.calm(x, y, t)
        for k, name in enumerate(state):
            ripple = 0.08 * np.cos(2 * t + 0.4 * k - 0.6)
            for axis, a in enumerate((x, y)):
                if setup.vanishes(name, axis):
                    ripple = ripple * np.sin(np.pi * a)
                elif axis == setup.case.ndim - 1 and setup.case.matches(f"wall {RADIAL}"):
                    ripple = ripple * np.cos(number * a)  # smooth on the axis
                else:
                    ripple = ripple * np.cos(number * a - (1.1 * k + 0.7 * axis + 0.3))
            state[name] = state[name] + ripple * (name not in setup.case.physics.frozen)
        return setup.moving(state)

    return data


def rough(setup, drop=0.6):
    """Ripples with a patch of lower density and pressure, which wakes limiters and safeguards."""
    data = ripples(setup)

    def initial(x, y):
        patch = np.where((abs(x - 0.47) < 0.17) & (y < 0.57), drop, 1.0)
        return {k: w if k in ODD[0] | ODD[1] else w * patch for k, w in data(x, y, 0.0).items()}

    return setup.problem(data, 0.2 / setup.case.ndim, initial=initial)


def gradient_terms(setup, data, x, y, t):
    physics = setup.case.physics
    slopes = [derivative(data, axis, x, y, t) for axis in range(setup.case.ndim)]
    slopes += [dict.fromkeys(slopes[0], 0.0)] * (2 - setup.case.ndim)
    parameters = SimpleNamespace(**physics.parameters(setup.medium(x, y, t)))
    return physics.gradients(parameters, data(x, y, t), *slopes)


def gradient_rates(setup, data, x, y, t):
    """What the terms with gradients add. Second derivatives are differences of order 8."""
    terms, h = functools.partial(gradient_terms, setup, data, t=t), 2.0**-7
    rates = {name: parts[2] for name, parts in terms(x, y).items()}
    for axis in range(setup.case.ndim if setup.case.diffuses else 0):
        for k, weight in enumerate((4 / 5, -1 / 5, 4 / 105, -1 / 280), 1):
            ahead, behind = (terms(x + s * (axis == 0), y + s * axis) for s in (k * h, -k * h))
            for name in rates:
                rates[name] = rates[name] - weight / h * (ahead[name][axis] - behind[name][axis])
    return rates


def spreading(setup, data, x, y, t):
    """What the radial flux loses as it spreads out, less what a pressure gains around the axis."""
    case, axis = setup.case, setup.case.ndim - 1
    off_axis = np.where(setup.radius(x, y) == 0, 1e-20, 0)  # for the limit of flux over radius
    x, y = (x, y + off_axis) if axis else (x + off_axis, y)
    m, w = setup.medium(x, y, t), data(x, y, t)
    still = case.physics.statement(m, {k: a * (k not in ODD[axis]) for k, a in w.items()})
    fluxes = {
        name: parts[1 + axis] - (name in ODD[axis]) * still[name][1 + axis]
        for name, parts in case.physics.statement(m, w).items()
    }
    if case.diffuses:
        for name, parts in gradient_terms(setup, data, x, y, t).items():
            fluxes[name] = fluxes[name] + parts[axis]
    power, radius = 1 + case.matches("spherical"), setup.radius(x, y)
    return {name: power * flux / radius for name, flux in fluxes.items()}


def manufactured(setup, t_end):
    """Ripples, with the forcing that makes them the exact solution."""
    data, physics = ripples(setup), setup.case.physics

    def term(part):
        return lambda x, y, t: {
            name: parts[part]
            for name, parts in physics.statement(setup.medium(x, y, t), data(x, y, t)).items()
        }

    def forcing(x, y, t):
        terms = [derivative(term(0), 2, x, y, t)]
        terms += [derivative(term(1 + axis), axis, x, y, t) for axis in range(setup.case.ndim)]
        rates = {name: sum(part[name] for part in terms) for name in terms[0]}
        for name, rate in (
            gradient_rates(setup, data, x, y, t) if physics.gradients else {}
        ).items():
            rates[name] = rates[name] - rate
        if not setup.case.matches("none !bottom|quake"):
            w = data(x, y, t)
            for name, rate in setup.sources(w, x, y, t).items():
                rates[name] = rates[name] - rate
        for name, rate in (
            spreading(setup, data, x, y, t) if setup.case.shape.symmetry else {}
        ).items():
            rates[name] = rates[name] + rate
        if setup.case.matches("bottom|quake"):
            for axis, name in enumerate(["h_u", "h_v"][: setup.case.ndim]):
                slopes = derivative(
                    lambda *at: physics.parameters(setup.medium(*at)), axis, x, y, t
                )
                rates[name] = rates[name] + physics.parameters(1.0)["g"] * w["h"] * slopes["bottom"]
        return rates

    return setup.problem(data, t_end, forcing=forcing)


def plane_waves(setup, t_end):
    """The slowest and the fastest oblique wave of a linear equation, and their mirror images."""
    physics, ndim = setup.case.physics, setup.case.ndim
    names = list(physics.calm(1.0))
    columns = physics.statement(1.0, dict(zip(names, np.eye(len(names)), strict=True)))
    mass, *fluxes = (
        np.array([parts[k] + np.zeros(len(names)) for parts in columns.values()]) for k in range(3)
    )
    number = 2 * np.pi if setup.case.boundary == "periodic" else np.pi
    speeds, vectors = np.linalg.eig(np.linalg.solve(mass, sum(fluxes[:ndim])))
    modes = [(speeds[k].real, vectors[:, k].real) for k in (speeds.argmin(), speeds.argmax())]
    mirrored = setup.walled or setup.case.boundary == "free"
    images = [(1, 1), (-1, 1), (1, -1), (-1, -1)][: 2**ndim if mirrored else 1]

    def data(x, y, t):
        state = dict.fromkeys(names, 0.0)
        for k, (speed, vector) in enumerate(modes):
            for sx, sy in images:
                wave = np.sin(number * (sx * x + (ndim - 1) * sy * y - speed * t) + 0.3 + k) / (
                    k + 2
                )
                for name, share in zip(names, vector, strict=True):
                    sign = sx ** setup.vanishes(name, 0) * sy ** setup.vanishes(name, 1)
                    state[name] = state[name] + sign * share * wave
        return state

    return setup.problem(data, t_end)
