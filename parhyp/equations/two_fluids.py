"""Two fluids that do not mix: the five equations of Allaire, Clerc and Kokh (2002)."""

from parhyp.equations.derived import CELERITY
from parhyp.equations.equation import Equation, Parameter, Wave
from parhyp.equations.fluids import checked_gamma, gas_waves, motion
from parhyp.errors import InputError, finite_number
from parhyp.formulas import Formula, gradient

# The share of the volume that each fluid has where it is absent, so that it has a density there
_TRACE = 1e-10


class TwoFluids(Equation):
    """Two stiffened gases with one pressure and one velocity.

    `alpha` is the first one's share of the volume, from 0 to 1. `rho1` and `rho2` are their own
    densities. Each has the internal energy (p + gamma p_inf) / (gamma - 1) per volume.
    """

    primitive = "alpha rho1 rho2 u v p"
    positive = "rho1 rho2"
    _is_mixture = True

    gamma: Parameter
    p_inf: Parameter = (0, 0)

    def __post_init__(self) -> None:
        for name, check in dict(gamma=checked_gamma, p_inf=_checked_stiffness).items():
            given = getattr(self, name)
            if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2:
                raise InputError(f"{name} of TwoFluids is {given!r}; give a pair, one for each")
            object.__setattr__(self, name, tuple(map(check, given)))

    def conserved(
        self, alpha: Formula, rho1: Formula, rho2: Formula, u: Formula, v: Formula, p: Formula
    ) -> Formula:
        (first, second), (capacity, stored) = _masses(alpha, rho1, rho2), self._mixture(alpha)
        rho = first + second
        energy = (capacity * p + stored) + rho * (u * u + v * v) / 2
        masses = dict(alpha_rho1=first, alpha_rho2=second)
        return dict(alpha=alpha, **masses, rho_u=rho * u, rho_v=rho * v, E=energy)

    def flux(
        self, alpha: Formula, rho1: Formula, rho2: Formula, u: Formula, v: Formula, p: Formula
    ) -> Formula:
        _, first, second, rho_u, rho_v, energy = self.conserved(alpha, rho1, rho2, u, v, p).values()
        return (
            [0, first * u, second * u, rho_u * u + p, rho_v * u, (energy + p) * u],
            [0, first * v, second * v, rho_u * v, rho_v * v + p, (energy + p) * v],
        )

    def _pull(self, **w: Formula) -> dict[str, Formula]:
        """The transport of alpha, which a subclass's `source` thus adds to."""
        along_x, along_y = gradient(w["alpha"])
        return dict(alpha=-(w["u"] * along_x + w["v"] * along_y))

    def waves(
        self,
        axis: int,
        alpha: Formula,
        rho1: Formula,
        rho2: Formula,
        u: Formula,
        v: Formula,
        p: Formula,
    ) -> list[Wave]:
        rho, densities = sum(_masses(alpha, rho1, rho2)), dict(rho1=rho1, rho2=rho2)
        slowest, *others = gas_waves(axis, u, v, rho, self._modulus(alpha, p), densities)
        return [slowest, Wave((u, v)[axis], {"alpha": 1}, {"alpha": 1}), *others]

    def derived(
        self, alpha: Formula, rho1: Formula, rho2: Formula, u: Formula, v: Formula, **_: Formula
    ) -> Formula:
        moving = motion(u, v)
        return dict(rho=sum(_masses(alpha, rho1, rho2)), **moving, mach=moving["speed"] / CELERITY)

    def _bounds(self, **w: Formula) -> dict[str, Formula]:
        """A liquid bears tension, so it is the bulk modulus that stays positive and not p."""
        alpha = w["alpha"]
        amounts = *_masses(alpha, 1, 1), *_masses(alpha, w["rho1"], w["rho2"])
        names = "alpha", "1 - alpha", "alpha rho1", "(1 - alpha) rho2", "gamma (p + p_inf)"
        return dict(zip(names, (*amounts, self._modulus(alpha, w["p"])), strict=True))

    def _mixture(self, alpha: Formula) -> tuple[Formula, Formula]:
        """The internal energy per volume is the first times p, plus the second."""
        capacities = [1 / (gamma - 1) for gamma in self.gamma]
        stored = (g * p * c for g, p, c in zip(self.gamma, self.p_inf, capacities, strict=True))
        return sum(_masses(alpha, *capacities)), sum(_masses(alpha, *stored))

    def _modulus(self, alpha: Formula, p: Formula) -> Formula:
        """ρc²"""
        capacity, stored = self._mixture(alpha)
        return p + (p + stored) / capacity


def _masses(alpha: Formula, first: Formula, second: Formula) -> tuple[Formula, Formula]:
    """Each fluid's amount per volume of the mixture, from that per volume of its own."""
    return (alpha + _TRACE) * first, ((1 - alpha) + _TRACE) * second


def _checked_stiffness(value: object) -> float:
    if (number := finite_number("p_inf", value)) < 0:
        raise InputError(f"p_inf is {value}; give 0 for a gas, or more for a liquid")
    return number
