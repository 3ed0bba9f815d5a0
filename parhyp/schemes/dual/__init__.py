"""Dual-formulation finite volumes: Abgrall, Chertock, Kurganov and Micalizzi."""

from parhyp.schemes.dual.scheme import DualFV

__all__ = ["DualFV"]
