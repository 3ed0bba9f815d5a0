"""The kinds of terms in U_t + div F(U, m) = B(U, m) grad m + S, and the fields m that they read.

A product with the gradient of the state is no such term. It shapes the waves, like the flux.
"""

import inspect
from contextlib import suppress
from enum import Flag, auto
from typing import NamedTuple

from parhyp.equations.equation import Parameter


class Term(Flag):
    """The terms besides the hyperbolic flux F. A scheme may treat each kind in its own way."""

    NONE = 0
    NONCONSERVATIVE = auto()  # B grad m, such as a bottom's slope
    SOURCE = auto()  # S, be it the equation's or the problem's
    WEIGHT = auto()  # the part of S that pressure can hold up; a model counts it as SOURCE
    DRAG = auto()  # the part of S that is a bed's drag on water; it too counts as SOURCE
    DIFFUSIVE = auto()  # the part of the flux that gradients cause
    GEOMETRIC = auto()  # what a symmetry about an axis or a centre adds
    LAYER = auto()  # the damping beside an absorbing side


class AuxiliaryField(NamedTuple):
    """A parameter that varies in space, and the terms that read it."""

    name: str
    given: Parameter  # a function of position, or an array
    in_conserved: bool  # such as a density
    in_waves: bool  # the conserved variables, the flux or such a product depend on it
    driving_axes: tuple[int, ...]  # along which its slope enters the non-conservative term
    in_time: bool  # its function takes t after the position

    @property
    def is_carrier(self) -> bool:
        """Whether only the flux reads it, as it does a velocity."""
        return self.in_waves and not (self.in_conserved or self.driving_axes)


def time_argument(given: Parameter) -> tuple[int, bool] | None:
    """If a function's last argument is named `t`: its index, and whether it must be given."""
    with suppress(TypeError, ValueError):  # an array or a built-in has no signature
        arguments = inspect.signature(given).parameters.values()
        *before, last = (each for each in arguments if each.kind <= each.POSITIONAL_OR_KEYWORD)
        if last.name == "t":
            return len(before), last.default is last.empty
    return None
