"""Second-order upwind finite volumes: van Leer (1979)."""

from parhyp.schemes.muscl.scheme import MUSCL

__all__ = ["MUSCL"]
