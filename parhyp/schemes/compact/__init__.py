"""The central compact hybrid-variable method of Hasan and Zeng."""

from parhyp.schemes.compact.scheme import Compact

__all__ = ["Compact"]
