"""Shock capturing for the hybrid scheme: finite volumes take over in troubled cells.

Before a step each cell gets a blending factor. At 0 the high-order scheme acts alone. Up to 1 it
gives way to a second-order fallback, and at 2 the fallback is of first order.
"""

from parhyp.schemes.hybrid.safeguards.plan import with_shock_capturing

__all__ = ["with_shock_capturing"]
