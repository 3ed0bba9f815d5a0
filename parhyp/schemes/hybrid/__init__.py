"""The hybrid finite difference and finite volume method of Zeng (2018)."""

from parhyp.schemes.hybrid.scheme import Hybrid

__all__ = ["Hybrid"]
