"""Boundary conditions. Each is stated once, as its outer state; all schemes derive from that."""

from parhyp.boundaries.condition import Condition, Data, Imposes, Mirror
from parhyp.boundaries.edges import SIDES, Edge, Periodic, Where, conditions_by_side, edges_of
from parhyp.boundaries.no_slip import NoSlip
from parhyp.boundaries.pml import PML
from parhyp.boundaries.prescribed import Prescribed
from parhyp.boundaries.standard import Absorbing, Custom, Inflow, Neumann, Outflow, Wall

__all__ = [
    "PML",
    "SIDES",
    "Absorbing",
    "Condition",
    "Custom",
    "Data",
    "Edge",
    "Imposes",
    "Inflow",
    "Mirror",
    "Neumann",
    "NoSlip",
    "Outflow",
    "Periodic",
    "Prescribed",
    "Wall",
    "Where",
    "conditions_by_side",
    "edges_of",
]
