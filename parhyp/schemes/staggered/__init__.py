"""Staggered finite differences for sound and elastic waves."""

from parhyp.schemes.staggered.scheme import Staggered

__all__ = ["Staggered"]
