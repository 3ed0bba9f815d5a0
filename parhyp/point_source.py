"""Sources that act at one point, or at each of many, and a wavelet for them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parhyp.errors import InputError, finite_number, positive_number, real_array


@dataclass(frozen=True)
class PointSource:
    """Adds `rates` to the totals of the conserved variables: a dict, or a function of t giving one.

    The dict's entries may be functions of t too. A rate of momentum is a force. The source is
    spread over a few cells around `position`, so it narrows as the grid is refined.
    `position` may also be an array with a row for each of many points, or in 1D a flat one. Each
    rate is then one number for all, or an array with an entry for each.
    """

    position: Any
    rates: Mapping[str, Any] | Callable[[float], Mapping[str, Any]]

    def __post_init__(self) -> None:
        given = np.atleast_1d(real_array("PointSource is given position", self.position))
        if given.ndim > 2 or not given.size:
            raise InputError(
                f"the position of a PointSource has the shape {given.shape}; give a point, or an "
                "array with a row for each point"
            )
        # A pair is (x, y), unless it is an array.
        is_pair = given.shape == (2,) and not isinstance(self.position, np.ndarray)
        object.__setattr__(self, "_is_pair", is_pair)
        position = given.tolist()
        object.__setattr__(
            self, "position", tuple(map(tuple, position) if given.ndim > 1 else position)
        )
        if not isinstance(self.rates, Mapping) and not callable(self.rates):
            raise InputError(
                f"the rates of a PointSource are {self.rates!r}; give a dict, or a function of t"
            )
        object.__setattr__(self, "_wavelets", ())
        if isinstance(rates := self.rates, Mapping) and any(map(callable, rates.values())):
            object.__setattr__(self, "_wavelets", tuple(rates.values()))
            object.__setattr__(
                self, "rates", lambda t: {k: x(t) if callable(x) else x for k, x in rates.items()}
            )

    def points(self, ndim: int) -> NDArray[np.float64]:
        """`[point, axis]`"""
        given = np.array(self.position)
        is_column = ndim == given.ndim == 1 and not vars(self)["_is_pair"]
        return given[:, None] if is_column else np.atleast_2d(given)

    def _frequency(self) -> float:
        """The highest of the `Ricker` wavelets among the rates, or 0."""
        wavelets = vars(self)["_wavelets"]
        return max((each.frequency for each in wavelets if isinstance(each, Ricker)), default=0)


@dataclass(frozen=True)
class MomentSource:
    """A seismic moment that grows by `rate(t)` times the `tensor` (Mxx, Myy, Mxy).

    The default is an explosion, which is the only kind in `Acoustics`. `position` is like that of a
    `PointSource`, and for many points `rate` may give an array with an entry for each.
    """

    position: Any
    rate: Callable[[float], Any]
    tensor: Sequence[float] = (1, 1, 0)

    def __post_init__(self) -> None:
        if not callable(self.rate):
            raise InputError(
                f"the rate of a MomentSource is {self.rate!r}; give a function of t, such as "
                "ph.Ricker(10)"
            )
        tensor = real_array("MomentSource is given tensor", self.tensor)
        if tensor.shape != (3,):
            raise InputError(
                f"the tensor of a MomentSource is {self.tensor!r}; give (Mxx, Myy, Mxy)"
            )
        object.__setattr__(self, "tensor", tuple(tensor.tolist()))

    def as_point_source(self, primitives: Sequence[str]) -> PointSource:
        """The force -M ∇δ acts like the stress glut -M δ (Backus and Mulcahy 1976).

        The two differ only in the stress at the source itself.
        """
        rate, (xx, yy, xy) = self.rate, self.tensor
        if {"sxx", "syy", "sxy"} <= set(primitives):
            shares = dict(sxx=-xx, syy=-yy, sxy=-xy)
        elif set(primitives) - {"u", "v"} != {"p"}:
            raise InputError("a MomentSource needs Acoustics or Elasticity; use a PointSource")
        elif xx != yy or xy:
            raise InputError(
                f"a MomentSource has the tensor {self.tensor}, but a fluid bears no shear; give "
                "one like (1, 1, 0)"
            )
        else:
            shares = dict(p=xx)

        def rates(t: float) -> dict[str, Any]:
            now = rate(t)
            now = np.array(now) if isinstance(now, list | tuple) else now
            return {name: share * now for name, share in shares.items() if share}

        source = PointSource(self.position, rates)
        object.__setattr__(source, "_wavelets", (rate,))
        return source


@dataclass(frozen=True)
class Ricker:
    """The wavelet (1 - 2 s²) exp(-s²) with s = π frequency (t - delay), as a function of t.

    Its spectrum peaks at `frequency`, and is down to 3 % at 2.5 times that. The default delay of
    1.5 periods lets it start from 1e-8 of its `amplitude`.
    """

    frequency: float
    delay: float = None  # type: ignore[assignment]
    amplitude: float = 1.0

    def __post_init__(self) -> None:
        frequency = positive_number("the frequency of Ricker", self.frequency)
        delay = 1.5 / frequency if self.delay is None else self.delay
        object.__setattr__(self, "delay", finite_number("the delay of Ricker", delay))
        finite_number("the amplitude of Ricker", self.amplitude)

    def __call__(self, t: Any) -> Any:
        square = (np.pi * self.frequency * (t - self.delay)) ** 2
        return self.amplitude * (1 - 2 * square) * np.exp(-square)
