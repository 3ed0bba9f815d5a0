"""Refusing conditions that mean nothing clear on a side that does not lie across its axis."""

import numpy as np

from parhyp.boundaries import Edge, Imposes
from parhyp.boundaries.free_surface import TractionFree
from parhyp.equations.turning import Turning
from parhyp.errors import InputError, UnsupportedError
from parhyp.grid.mapping import Array, Mapped

_POINTS = 97
_ASKEW = 1e-5  # an angle that counts as none


def check_side(edge: Edge, mapping: Mapped, turning: Turning) -> None:
    logical = [np.linspace(*span, _POINTS) for span in mapping]
    logical[edge.axis][:] = mapping[edge.axis][edge.high]
    logical = [s[edge.covers(*mapping(*logical))] for s in logical]
    across, along = (
        _unit(mapping.tangent(logical, k, np.ptp(mapping[k]) / _POINTS))
        for k in (edge.axis, 1 - edge.axis)
    )
    kind, law = type(edge.condition).__name__, turning.law
    title = type(law.equation).__name__
    check_reflector(edge, turning)
    if edge.imposes is Imposes.VALUES and not isinstance(edge.condition, TractionFree):
        names = set(edge.incoming(turning.plain).names)
        lone = [k for k in names if k in turning.partners(k) or turning.partners(k) - names]
        normal = mapping.orientation * along[1 - edge.axis]
        if lone and (normal < 1 - _ASKEW**2).any():
            raise InputError(
                f"Prescribed gives the component {lone[0]}, but the {edge.side} side is oblique; "
                "give the whole vector, or the state with Inflow"
            )
        if not turning.is_isotropic or len(edge.incoming(law).shapes):
            raise UnsupportedError(
                f"the waves of {title} have no closed form along oblique normals, so the "
                f"{edge.side} side cannot be {kind}; use Inflow"
            )
    elif edge.gives_gradient and (abs((across * along).sum(axis=0)) > _ASKEW).any():
        raise UnsupportedError(
            f"grid lines meet the {edge.side} side at a slant, so it cannot be a Neumann; "
            "make them meet it at right angles"
        )


def check_reflector(edge: Edge, turning: Turning) -> None:
    if edge.imposes is Imposes.IMAGE or isinstance(edge.condition, TractionFree):
        law = turning.law
        if edge.condition.objection(law, edge.axis) or not (turning.is_isotropic or law.size == 1):
            raise UnsupportedError(
                f"{type(law.equation).__name__} has no mirror image across oblique faces, such as "
                f"those of the {edge.side}; use Inflow or Outflow there"
            )


def _unit(vectors: Array) -> Array:
    with np.errstate(invalid="ignore"):  # a degenerate map is refused with its grid
        return vectors / np.linalg.norm(vectors, axis=0)
