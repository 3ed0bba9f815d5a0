"""Finite volume evolution Galerkin schemes, after Lukáčová, Morton and Warnecke (2004)."""

from parhyp.schemes.fveg.scheme import FVEG

__all__ = ["FVEG"]
