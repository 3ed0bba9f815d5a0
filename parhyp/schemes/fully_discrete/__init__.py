"""The one-step schemes of any order of Shi and Toro (1993), for linear equations."""

from parhyp.schemes.fully_discrete.scheme import FullyDiscrete

__all__ = ["FullyDiscrete"]
