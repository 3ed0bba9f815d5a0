"""What all finite-volume methods share: reconstruction, Riemann solvers, balance, positivity.

The names in `__all__` are public, for users' own schemes.
"""

from parhyp.finite_volume.parts import balanced_rate, face_states, limited, riemann_flux

__all__ = ["balanced_rate", "face_states", "limited", "riemann_flux"]
