"""One step along one axis: the scalar scheme (12), applied to each characteristic field."""

from dataclasses import dataclass

from parhyp.finite_volume.limiters import minmod
from parhyp.formulas import Formula, Vector, weighted_sum, where
from parhyp.schemes.fully_discrete.system import Waves
from parhyp.schemes.fully_discrete.weights import Window

ROUNDING = 1e-9  # a Courant number this far outside a stable range counts as inside


@dataclass(frozen=True)
class Sweep:
    window: Window
    limiter: bool
    bridges_gap: bool  # whether a wave too slow for the window gets one that is stable for it

    def change(self, u: Vector, waves: Waves, axis: int, dt_per_h: Formula) -> Vector:
        total = 0 * u
        for speed, right, left in zip(waves.speeds, waves.right.T, waves.left, strict=True):
            ahead, c = (1 if speed > 0 else -1), abs(speed) * dt_per_h
            if speed == 0:
                continue
            jump = weighted_sum(left, u.shift(axis, ahead) - u)
            behind = jump.shift(axis, -ahead)
            # What the flux through the downwind face has beyond the upwind flux, times Δt/h
            excess = sum(
                (c * weight) * jump.shift(axis, k * ahead)
                for k, weight in self.weights(self.window, c).items()
            ) + 0 * jump  # fmt: skip
            if self.limiter:
                excess = _diminishing(excess, c * jump, (1 - c) * behind)
            total = total - Vector(right) * (c * behind + (excess - excess.shift(axis, -ahead)))
        return total

    def weights(self, window: Window, c: Formula) -> dict[int, Formula]:
        own, least = window.jump_weights(c), window.stable_range[0]
        if least == 0 or not self.bridges_gap:
            return own
        slower = self.weights(window.recentred, c)
        return {
            k: where(c >= least - ROUNDING, own.get(k, 0), slower.get(k, 0))
            for k in sorted({*own, *slower})
        }


def _diminishing(excess: Formula, ahead: Formula, behind: Formula) -> Formula:
    """The one nearest to zero, or zero if their signs differ: then Harten's TVD conditions hold."""
    return minmod(excess, minmod(ahead, behind))
