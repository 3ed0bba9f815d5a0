"""Shock capturing for the hybrid scheme: finite volumes take over wherever the state is rough.

Before a step each cell gets a level. At 0 the high-order scheme acts alone. Up to 1 it gives way to
a second-order fallback, and at 2 the fallback is of first order.
"""

from parhyp.schemes.hybrid.safeguards.guarded import Guarded
from parhyp.schemes.hybrid.safeguards.sensor import needs_capturing

__all__ = ["Guarded", "needs_capturing"]
