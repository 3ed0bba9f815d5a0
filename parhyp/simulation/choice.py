"""The scheme that "auto" stands for."""

import sys
from collections.abc import Sequence

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Imposes
from parhyp.discretization.scheme import Scheme
from parhyp.output.files import PathLike
from parhyp.output.reader import StoredFrame
from parhyp.output.solution import Solution
from parhyp.parallel import together
from parhyp.petsc import PETSc
from parhyp.problem import Model
from parhyp.schemes.fully_discrete.system import System
from parhyp.schemes.hybrid import Hybrid
from parhyp.schemes.registry import as_scheme, is_auto, objection_of
from parhyp.schemes.staggered import Staggered
from parhyp.simulation.survey import Survey

_FEWEST_CELLS = 8  # along an axis, for the wide stencils
_CONTRAST = 5  # beyond it, a transition of a few cells costs Hybrid its order
_BURSTS = 5  # a ratio of pressures that a vortex seldom holds


def chosen_scheme(
    scheme: Scheme | str,
    model: Model,
    comm: MPI.Intracomm,
    grids: Sequence[Sequence[int]] = (),
    *,
    restart: PathLike | None = None,
    is_steady: bool = False,
) -> Scheme:
    """Collective. The scheme itself, or for "auto" the one that suits, which it names on stderr."""
    if not is_auto(scheme):
        return as_scheme(scheme)
    with together(comm):
        if restart is not None:
            choice = StoredFrame(restart).run.settings["scheme"], f"{restart} was made with it"
        else:
            choice = _choice(model, grids, is_steady)
    name, reason = comm.bcast(choice)  # users' functions may differ between ranks
    if comm.rank == 0:
        print(f"parhyp: auto chose {name}, as {reason}", file=sys.stderr)
    return as_scheme(name)


def _choice(model: Model, grids: Sequence[Sequence[int]], is_steady: bool) -> tuple[str, str]:
    """A scheme's spelling, and the reason for it."""
    law, is_narrow = model.law, any(min(cells) < _FEWEST_CELLS for cells in grids)
    if any(name in PETSc.Options().getAll() for name in ("ts_type", "ts_adapt_type")):
        return "hybrid", "the options of the TS need a right-hand side"
    if model.obstacles:
        return _for_obstacles(model, is_steady)
    survey = Survey(model, max(map(tuple, grids), default=(sys.maxsize,) * model.ndim))
    if reason := _for_staggering(model, survey):
        return "staggered", reason
    if model.matched_layers:
        return "hybrid", "a side is a PML"
    if not (roughness := _roughness(model, survey) or _rough_map(model, grids)):
        return _for_smooth_data(model, is_narrow)
    if is_steady:
        return "muscl:limiter=van-albada", f"{roughness} and sharper limiters never settle"
    if is_narrow or any(law.waves(axis) is None for axis in range(law.ndim)):
        why = "the grid is narrow" if is_narrow else "the waves have no closed form"
        return "muscl", f"{roughness} and {why}"
    # Sweeps along one axis see a divergence in a flow that has none.
    is_carried = law.ndim == 2 and law.size == 1 and bool(law.wave_medium)
    options = ",limiter=mp" * law.is_linear + ",symmetric=true" * is_carried
    return f"fully-discrete:order=7{options}", roughness


def _rough_map(model: Model, grids: Sequence[Sequence[int]]) -> str | None:
    with np.errstate(all="ignore"):  # a map that folds is refused later
        is_rough = any(Hybrid().objection_to_grid(model.mesh(cells)) for cells in grids)
    return "the map is too rough for hybrid" if is_rough else None


def _for_obstacles(model: Model, is_steady: bool) -> tuple[str, str]:
    """The band around them is of second order, whatever the scheme."""
    if is_steady:
        return "muscl:limiter=van-albada", "there are obstacles and sharper limiters never settle"
    if any(model.law.waves(axis) is None for axis in range(model.ndim)):
        return "muscl", "there are obstacles and the waves have no closed form"
    return "fully-discrete:order=7", "there are obstacles"


def _for_staggering(model: Model, survey: Survey) -> str | None:
    """It has no limiter for jumps in the data, and is slow with sources that are spread out."""
    if objection_of(Staggered(), model) or model.source_functions or model.law.terms:
        return None
    earlier = model.problem.initial
    if isinstance(earlier, Solution) and "staggered" in earlier._frame.run.settings["scheme"]:
        return "the initial solution was made with it"
    if survey.state_jumps:
        return None
    if model.law.wave_medium:
        return "the waves are linear and the medium varies"
    if model.matched_layers:
        return "the waves are linear and meet a PML"
    return "the waves are linear and start at points" if model.point_sources else None


def _roughness(model: Model, survey: Survey) -> str | None:
    start, end = model.span
    if survey.state_jumps:
        return "the data have jumps"
    if survey.medium_jumps:
        return "the medium has jumps"
    if model.law.size > 1 and (contrast := survey.medium_contrast) > _CONTRAST:
        return f"the medium varies by a factor of {contrast:.3g}"
    if survey.is_nearly_dry:
        return "the bottom is nearly dry"
    if (time := survey.breaking_time) < end - start:
        return f"a shock forms at about t = {start + time:.2g}"
    if model.law.steepens and (ratio := survey.pressure_ratio) > _BURSTS:
        return f"{model.law.pressure_name} varies by a factor of {ratio:.3g}, which drives shocks"
    return None


def _for_smooth_data(model: Model, is_narrow: bool) -> tuple[str, str]:
    """The fully discrete schemes are the quickest wherever they keep their order."""
    if model.law.is_linear and not (model.terms or model.mapping or is_narrow):
        sides = [edge for edge in model.edges if edge.imposes is not Imposes.IMAGE]
        if not sides:
            return "fully-discrete:order=12", "the waves are linear, smooth and enclosed"
        if System(model.law).commutes and not any(
            edge.gives_gradient or edge.follows_inside(model.law) or edge.imposes is Imposes.VALUES
            for edge in sides
        ):
            return "fully-discrete:order=8", "the waves are linear and smooth"
    return "hybrid", "the data are smooth"
