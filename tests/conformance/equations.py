"""The matrix's equations, each stated a second time in NumPy so that the checks stand alone.

A medium is a factor m(x, y) near 1, from which each equation takes its parameters.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import SimpleNamespace

import parhyp as ph


class Traffic(ph.Equation):
    primitive = "q"
    ax: float = 1.0
    ay: float = 1.0

    def flux(self, q):
        return [self.ax * q * (1 - q)], [self.ay * q * (1 - q)]


class Bar(ph.Equation):
    """Linear and for 1D alone, with a primitive that jumps where the medium does."""

    primitive = "strain u"
    modulus: float = 1.0
    rho: float = 1.0

    def conserved(self, strain, u):
        return dict(strain=strain, rho_u=self.rho * u)

    def flux(self, strain, u):
        return [-u, -self.modulus * strain]


class IsothermalGas(ph.Equation):
    primitive = "rho u v"
    positive = "rho"
    c: float = 1.0

    def conserved(self, rho, u, v):
        return dict(rho=rho, rho_u=rho * u, rho_v=rho * v)

    def flux(self, rho, u, v):
        p = self.c**2 * rho
        return [rho * u, rho * u * u + p, rho * u * v], [rho * v, rho * u * v, rho * v * v + p]


class HeavyGas(IsothermalGas):
    gx: float = 0.0
    gy: float = 0.0

    def source(self, rho, u, v):
        return dict(rho_u=rho * self.gx, rho_v=rho * self.gy)


class Liquid(IsothermalGas):
    """Its pressure has a kink, so its waves have no closed form."""

    vapour: float = 0.0

    def flux(self, rho, u, v):
        p = self.c**2 * ph.maximum(rho, (rho + self.vapour) / 2)
        return [rho * u, rho * u * u + p, rho * u * v], [rho * v, rho * u * v, rho * v * v + p]


class Drivers(Traffic):
    """They slow down ahead of denser traffic, and the more so the denser it is."""

    nu: float = 0.0

    def flux(self, q):
        both = zip(super().flux(q), ph.gradient(q), strict=True)
        return [[f - self.nu * (1 + q) * slope] for [f], slope in both]


class Colour(ph.Equation):
    primitive = "q"
    ax: float = 1.0
    ay: float = 1.0

    def flux(self, q):
        return [0], [0]

    def source(self, q):
        q_x, q_y = ph.gradient(q)
        return dict(q=-(1 + q) * (self.ax * q_x + self.ay * q_y))


class Gases(ph.TwoFluids):
    gamma: tuple = (1.4, 1.6)


@functools.cache
def with_friction(kind, damped):
    """The subclass whose compiled source also damps these conserved variables."""

    class Damped(kind):
        friction: float = 0.0

        def source(self, **w):
            rates = dict(super().source(**w)) if hasattr(kind, "source") else {}
            amounts = self.conserved(**w) if hasattr(kind, "conserved") else w
            return rates | {k: rates.get(k, 0) - self.friction * amounts[k] for k in damped}

    return Damped


@dataclass(frozen=True)
class Physics:
    kind: type
    parameters: Callable  # of m
    calm: Callable  # of m: a subsonic stream, which is steady in any medium once it is at rest
    law: Callable  # of parameters and primitives: (U, f, g) by conserved name
    damped: tuple  # the conserved variables that friction acts on
    prescribed: tuple  # what a side across x fixes, where the stream enters and where it leaves
    media: str = "uniform"
    energy: Callable | None = None  # of parameters and primitives, for a linear equation
    gradients: Callable | None = None  # of those and their x and y slopes: (f, g, source) by name
    frozen: tuple = ()  # the primitives that data leave uniform

    @property
    def linear(self):
        return self.energy is not None

    @property
    def scalar(self):
        return len(self.calm(1.0)) == 1

    def statement(self, m, w):
        return self.law(SimpleNamespace(**self.parameters(m)), **w)


def sound(a, p, u, v):
    return dict(
        compression=(p / a.rho / a.c**2, u, v), rho_u=(a.rho * u, p, 0), rho_v=(a.rho * v, 0, p)
    )


def solid(a, sxx, syy, sxy, u, v):
    determinant = a.c11 * a.c22 - a.c12**2
    return dict(
        exx=((a.c22 * sxx - a.c12 * syy) / determinant, -u, 0),
        eyy=((a.c11 * syy - a.c12 * sxx) / determinant, 0, -v),
        shear=(sxy / a.c33, -v, -u),
        rho_u=(a.rho * u, -sxx, -sxy),
        rho_v=(a.rho * v, -sxy, -syy),
    )


def fluid(name, mass, u, v, p):
    mu, mv = mass * u, mass * v
    return {
        name: (mass, mu, mv),
        f"{name}_u": (mu, mu * u + p, mu * v),
        f"{name}_v": (mv, mu * v, mv * v + p),
    }


def gas(a, rho, u, v, p):
    energy = p / 0.4 + rho * (u * u + v * v) / 2
    return fluid("rho", rho, u, v, p) | dict(E=(energy, (energy + p) * u, (energy + p) * v))


def dyed_gas(a, dye, **w):
    terms = gas(a, **w)
    return terms | dict(rho_dye=tuple(dye * part for part in terms["rho"]))


def viscosity(a, w, along_x, along_y):
    def heat(slopes):
        return 3.5 * a.mu / 0.72 * (slopes["p"] - w["p"] / w["rho"] * slopes["rho"]) / w["rho"]

    swell = along_x["u"] + along_y["v"]
    xx, yy = (a.mu * (2 * rate - 2 / 3 * swell) for rate in (along_x["u"], along_y["v"]))
    xy, u, v = a.mu * (along_y["u"] + along_x["v"]), w["u"], w["v"]
    works = -(u * xx + v * xy + heat(along_x)), -(u * xy + v * yy + heat(along_y))
    return dict(rho_u=(-xx, -xy, 0), rho_v=(-xy, -yy, 0), E=(*works, 0))


def plasma(a, rho, u, v, w, p, bx, by, bz):
    total, work = p + (bx * bx + by * by + bz * bz) / 2, u * bx + v * by + w * bz
    energy = total + p / 2 + rho * (u * u + v * v + w * w) / 2
    return dict(
        rho=(rho, rho * u, rho * v),
        rho_u=(rho * u, rho * u * u + total - bx * bx, rho * u * v - bx * by),
        rho_v=(rho * v, rho * u * v - bx * by, rho * v * v + total - by * by),
        rho_w=(rho * w, rho * u * w - bx * bz, rho * v * w - by * bz),
        E=(energy, (energy + total) * u - bx * work, (energy + total) * v - by * work),
        bx=(bx, 0, v * bx - u * by),
        by=(by, u * by - v * bx, 0),
        bz=(bz, u * bz - w * bx, v * bz - w * by),
    )


def mixture(a, alpha, rho1, rho2, u, v, p):
    one, other = alpha + 1e-10, 1 - alpha + 1e-10  # with the traces that the manual states
    first, second = one * rho1, other * rho2
    energy = p * (one / 0.4 + other / 0.6) + (first + second) * (u * u + v * v) / 2
    momenta = {k: x for k, x in fluid("rho", first + second, u, v, p).items() if k != "rho"}
    return dict(
        alpha=(alpha, 0, 0),
        alpha_rho1=(first, first * u, first * v),
        alpha_rho2=(second, second * u, second * v),
        **momenta,
        E=(energy, (energy + p) * u, (energy + p) * v),
    )


def work(law):
    """Twice the energy of a system whose primitives are conjugate to its conserved variables."""
    return lambda a, **w: sum(
        x * u for x, (u, _, _) in zip(w.values(), law(a, **w).values(), strict=True)
    )


IN_THE_FLUX = "uniform smooth steep jump unsteady"
EQUATIONS = {
    "advection": Physics(
        ph.Advection,
        lambda m: dict(ax=m, ay=-0.6 * m),
        lambda m: dict(q=0.3),
        lambda a, q: dict(q=(q, a.ax * q, a.ay * q)),
        damped=("q",),
        prescribed=("q", ""),
        media=IN_THE_FLUX,
        energy=lambda a, q: a.ax * q**2,
    ),
    "acoustics": Physics(
        ph.Acoustics,
        lambda m: dict(c=m, rho=0.8 * m**4),
        lambda m: dict(p=0.3, u=0.2, v=-0.1),
        sound,
        damped=("rho_u", "rho_v"),
        prescribed=("u", "p"),
        media=IN_THE_FLUX,
        energy=work(sound),
    ),
    "elasticity": Physics(
        ph.Elasticity,
        lambda m: dict(rho=2 * m, c11=2 * m**2, c12=0.9 * m**2, c22=1.5 * m**2, c33=0.5 * m**4),
        lambda m: dict(sxx=0.3, syy=0.2, sxy=0.1, u=0.2, v=-0.1),
        solid,
        damped=("rho_u", "rho_v"),
        prescribed=("u v", "sxx sxy"),
        media=IN_THE_FLUX,
        energy=work(solid),
    ),
    "euler": Physics(
        ph.Euler,
        lambda m: {},
        lambda m: dict(rho=1.2, u=0.25, v=-0.2, p=0.7),
        gas,
        damped=("rho_u", "rho_v"),
        prescribed=("rho u v", "p"),
    ),
    "water": Physics(
        ph.ShallowWater,
        lambda m: dict(g=0.8, bottom=(m - 1) / 2),
        lambda m: dict(h=1 - (m - 1) / 2, u=0.25, v=-0.2),
        lambda a, h, u, v: fluid("h", h, u, v, a.g * h * h / 2),
        damped=("h_u", "h_v"),
        prescribed=("u v", "h"),
        media="uniform bottom step quake",
    ),
    "own_traffic": Physics(
        Traffic,
        lambda m: dict(ax=m, ay=-0.6 * m),
        lambda m: dict(q=0.25),
        lambda a, q: dict(q=(q, a.ax * q * (1 - q), a.ay * q * (1 - q))),
        damped=("q",),
        prescribed=("q", ""),
        media=IN_THE_FLUX,
    ),
    "own_bar": Physics(
        Bar,
        lambda m: dict(modulus=m, rho=m),
        lambda m: dict(strain=0.3 / m, u=0.2),
        lambda a, strain, u: dict(
            strain=(strain, -u, 0), rho_u=(a.rho * u, -a.modulus * strain, 0)
        ),
        damped=("rho_u",),
        prescribed=("u", "strain"),
        media=IN_THE_FLUX,
        energy=lambda a, strain, u: a.modulus * strain**2 + a.rho * u**2,
    ),
    "own_gas": Physics(
        IsothermalGas,
        lambda m: dict(c=0.9),
        lambda m: dict(rho=1.2, u=0.25, v=-0.2),
        lambda a, rho, u, v: fluid("rho", rho, u, v, a.c**2 * rho),
        damped=("rho_u", "rho_v"),
        prescribed=("u v", "rho"),
    ),
}
EQUATIONS["own_liquid"] = replace(
    EQUATIONS["own_gas"], kind=Liquid, parameters=lambda m: dict(c=0.9, vapour=0.001)
)
EQUATIONS["viscous"] = replace(
    EQUATIONS["euler"],
    kind=ph.NavierStokes,
    parameters=lambda m: dict(mu=0.002 * m),
    media="uniform smooth jump unsteady",
    gradients=viscosity,
)
EQUATIONS["own_drivers"] = replace(
    EQUATIONS["own_traffic"],
    kind=Drivers,
    parameters=lambda m: dict(ax=1.0, ay=-0.6, nu=0.003 * m),
    media="uniform smooth jump",
    gradients=lambda a, w, *slopes: dict(q=(*(-a.nu * (1 + w["q"]) * x["q"] for x in slopes), 0)),
)
EQUATIONS["own_colour"] = replace(
    EQUATIONS["own_traffic"],
    kind=Colour,
    law=lambda a, q: dict(q=(q, 0, 0)),
    media="uniform smooth jump",
    gradients=lambda a, w, x, y: dict(q=(0, 0, -(1 + w["q"]) * (a.ax * x["q"] + a.ay * y["q"]))),
)
EQUATIONS["mhd"] = replace(
    EQUATIONS["euler"],
    kind=ph.MHD,
    calm=lambda m: dict(rho=1.2, u=0.25, v=-0.2, w=0.1, p=0.7, bx=0.4, by=0.35, bz=0.2),
    law=plasma,
    frozen=("bx", "by"),
)
EQUATIONS["two_fluids"] = replace(
    EQUATIONS["euler"],
    kind=Gases,
    calm=lambda m: dict(alpha=0.6, rho1=1.4, rho2=0.9, u=0.25, v=-0.2, p=0.7),
    law=mixture,
    prescribed=("alpha rho1 rho2 u v", "p"),
    gradients=lambda a, w, x, y: dict(alpha=(0, 0, -(w["u"] * x["alpha"] + w["v"] * y["alpha"]))),
)

# These two are met only together with a geometry.
EQUATIONS["isotropic"] = replace(
    EQUATIONS["elasticity"],
    parameters=lambda m: dict(rho=2 * m, c11=2.0, c12=1.0, c22=2.0, c33=0.5),
    calm=lambda m: dict(sxx=0.3, syy=0.3, sxy=0.0, u=0.2, v=-0.1),
)
EQUATIONS["dyed"] = replace(
    EQUATIONS["euler"],
    kind=lambda: ph.WithTracers(ph.Euler(), "dye"),
    calm=lambda m: dict(rho=1.2, u=0.25, v=-0.2, p=0.7, dye=0.5),
    law=dyed_gas,
    prescribed=("rho u v dye", "p"),
)

# How variables and parameters change with the observer. Names that are not listed do not.
ODD = (
    {"u", "rho_u", "h_u", "sxy", "shear", "ax", "gx", "bx"},  # in x
    {"v", "rho_v", "h_v", "sxy", "shear", "ay", "gy", "by"},  # in y
)
_PARTNERS = dict(u="v", rho_u="rho_v", h_u="h_v", sxx="syy", exx="eyy", c11="c22", ax="ay", gx="gy")
_PARTNERS["bx"] = "by"
SWAPPED = _PARTNERS | {b: a for a, b in _PARTNERS.items()}
VECTORS = [(x, _PARTNERS[x]) for x in ("u", "rho_u", "h_u", "ax", "gx", "bx")]
TENSORS = {("sxx", "syy", "sxy"): 1, ("exx", "eyy", "shear"): 2}  # a shear strain counts twice
_POWERS = {  # of the units of density, speed and length
    "rho rho_dye h eta bottom vapour rho1 rho2 alpha_rho1 alpha_rho2": (1, 0, 0),
    "u v w c ax ay": (0, 1, 0),
    "rho_u rho_v rho_w h_u h_v": (1, 1, 0),
    "p E sxx syy sxy c11 c12 c22 c33 modulus": (1, 2, 0),
    "bx by bz": (0.5, 1, 0),
    "T": (0, 2, 0),
    "mu": (1, 1, 1),
    "nu": (0, 1, 1),
    "g": (-1, 2, 0),
    "gx gy": (0, 2, -1),
    "friction": (0, 1, -1),
}
POWERS = {name: powers for names, powers in _POWERS.items() for name in names.split()}
