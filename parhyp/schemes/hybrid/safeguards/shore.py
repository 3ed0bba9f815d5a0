"""Where finite volumes take over from the hybrid scheme on water, and how still water stays so."""

from parhyp.discretization.stencil import Stencil
from parhyp.equations.water import SINK_FROUDE, TRACE, bottom, gravity, has_bottom, speed
from parhyp.finite_volume.friction import is_stiff
from parhyp.finite_volume.reconstruction import neighbours
from parhyp.finite_volume.shore import is_shallow
from parhyp.finite_volume.tracers import is_inside
from parhyp.formulas import Formula, Vector, maximum, minimum, unit_vectors, where
from parhyp.grid.layout import NODE, Site
from parhyp.schemes.hybrid.mapped import MappedTensor
from parhyp.schemes.hybrid.tensor import Tensor

_RIM = 0.3  # the factor one cell further out; without it, eddies grow at the corners of a zone
_ROUGH = 0.6  # of the depth: a second difference of the bottom that counts as a shore


def with_shores(stencil: Stencil, order: int, factor: Formula) -> Formula:
    """The blending factor, raised around shores."""
    return with_rim(stencil, _near_shore(stencil, order), factor)


def with_rim(stencil: Stencil, is_near: Formula, factor: Formula) -> Formula:
    """The factor, raised to 1 in a fixed zone and by less around it."""
    near = where(is_near, 1, 0)
    rim = _RIM * stencil.largest_nearby(where(is_inside(stencil), near, 0))
    return where(near > 0, 1, maximum(factor, rim) if stencil.model.ndim > 1 else factor)


def _near_shore(stencil: Stencil, order: int) -> Formula:
    """Whether the operator would reach dry land from the cell, or the bed's drag is stiff there."""
    extremes = []
    for site in stencil.shown:
        point = stencil.point(site.name)
        own = Vector([-point.conserved[0], bottom(point), -bottom(point)])
        extremes.append(stencil.largest_on_cell(site, own))
    minus_least, highest, minus_lowest = maximum(*extremes)
    is_shore = (-minus_least < maximum(highest + minus_lowest, TRACE)) | _is_rough(stencil)
    is_shore = where(is_shore & is_inside(stencil), 1, 0)
    found = (stencil.largest_nearby(is_shore, max(2, (order + 1) // 4 + 1)) > 0) | is_stiff(stencil)
    for axis in stencil.axes if has_bottom(stencil.law) else ():
        found |= is_shallow(stencil, axis, *neighbours(stencil, axis))
    if stencil.model.problem._sources or stencil.law.source[0].value != 0:
        cell = stencil.point()  # a sink would speed a sheet up without end
        found |= speed(cell) ** 2 > (2 * SINK_FROUDE) ** 2 * gravity(cell.law) * cell.primitive[0]
    return found


def _is_rough(stencil: Stencil) -> Formula:
    """Whether eddies of the size of a cell would grow over the bottom. At a side they do sooner."""
    if not has_bottom(stencil.law) or stencil.model.ndim == 1:
        return False
    cell = stencil.point()
    own, bends = bottom(cell), []
    for axis in stencil.axes:
        bend = abs((own.shift(axis, 1) + own.shift(axis, -1)) - 2 * own)
        if not stencil.model.periodic[axis]:  # only across the side, so a plane wave stays plane
            low, high = (stencil.geometry.faces_from(axis, high=end) for end in (False, True))
            bend = where(minimum(low, high - 1) < 2, 2 * bend, bend)
        bends.append(bend)
    return maximum(*bends) > _ROUGH * cell.primitive[0]


def thrust_of_relief(tensor: Tensor, axis: int) -> Vector:
    """What the mean flux of still water through the lower face has over that of its mean depth."""
    stencil = tensor.stencil
    if not has_bottom(stencil.law) or stencil.model.ndim == 1:
        return 0 * stencil.state["cells"]
    face = stencil.placed(stencil.cells, axis, NODE)
    if isinstance(tensor, MappedTensor):
        return tensor.thrust_of_relief(face, axis)
    mean = bottom(stencil.point(face.name))
    variance = sum(x.weight * (bottom(x.point) - mean) ** 2 for x in tensor.samples(stencil, face))
    return _thrust(stencil, axis, variance / 2)


def thrust_at_corner(stencil: Stencil, corner: Site, axis: int, face_offset: int) -> Vector:
    """What the flux of still water at a corner has over that at a face that ends there."""
    if not has_bottom(stencil.law):
        return 0 * stencil.state["cells"]
    point, face = stencil.point(corner.name), stencil.placed(stencil.cells, axis, NODE)
    rise = bottom(stencil.point(face.name)).shift(1 - axis, face_offset) - bottom(point)
    return _thrust(stencil, axis, (point.conserved[0] - rise / 2) * rise)


def _thrust(stencil: Stencil, axis: int, area: Formula) -> Vector:
    return unit_vectors(stencil.law.size)[1 + axis] * (gravity(stencil.law) * area)
