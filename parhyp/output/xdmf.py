"""The XDMF file that lets ParaView read the cell averages in an output file."""

import math
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from parhyp.output import schema
from parhyp.output.files import replacing
from parhyp.output.frame import Run

_HEAD = """<?xml version="1.0" encoding="utf-8"?>
<Xdmf Version="2.0"><Domain>
<Grid Name="frames" GridType="Collection" CollectionType="Temporal">
"""
_FOOT = "</Grid>\n</Domain></Xdmf>\n"


def xdmf_path(data: Path) -> Path:
    return data.with_suffix(".xdmf") if data.suffix == ".h5" else Path(f"{data}.xdmf")


class Index:
    """Lists the frames of the HDF5 file `data`, in order of time."""

    def __init__(self, data: Path, run: Run, entries: list[schema.Entry]) -> None:
        self._data, self._run = data, run
        self._grids: list[str] = []
        self._latest = -math.inf
        for index, entry in enumerate(entries):
            self.add(index, entry)

    def add(self, index: int, entry: schema.Entry) -> None:
        if entry.moment.time > self._latest:
            self._latest = entry.moment.time
            self._grids.append(tostring(self._grid(index, entry), encoding="unicode") + "\n")

    def save(self) -> None:
        with replacing(xdmf_path(self._data)) as scratch:
            text = _HEAD + "".join(self._grids) + _FOOT
            scratch.write_text(text, encoding="utf-8", errors="surrogateescape")

    def _grid(self, index: int, entry: schema.Entry) -> Element:
        mesh, cells = self._run.mesh, self._run.layout[0]
        # A 3D mesh that is one cell thick is placed alike by all readers; a 2D one is not.
        shape = [1] * (3 - mesh.ndim) + list(mesh.shape(cells))
        points = [count + 1 for count in shape]
        half = min(mesh.spacing) / 2
        grid = Element("Grid", Name="cells", GridType="Uniform")
        SubElement(grid, "Time", Value=repr(float(entry.moment.time)))
        SubElement(grid, "Topology", TopologyType="3DRectMesh", Dimensions=_words(points))
        geometry = SubElement(grid, "Geometry", GeometryType="VXVYVZ")
        for axis, count in enumerate(reversed(points)):
            if axis < mesh.ndim:
                _add_data(geometry, [count], 8, "HDF", self._dataset(schema.edges_key(axis)))
            else:
                _add_data(geometry, [count], 8, "XML", f"{-half} {half}")
        for name in entry.variables:
            attribute = SubElement(grid, "Attribute", Name=name, Center="Cell")
            key = f"{schema.frame_key(index)}/{schema.field_key(cells, name)}"
            _add_data(attribute, shape, entry.precision, "HDF", self._dataset(key))
        return grid

    def _dataset(self, key: str) -> str:
        # Colons part the driver, the file and the dataset; one in the name needs all three given.
        driver = "FILE:" if ":" in self._data.name else ""
        return f"{driver}./{self._data.name}:/{key}"


def _add_data(parent: Element, shape: list[int], precision: int, kind: str, text: str) -> None:
    number = {"NumberType": "Float", "Precision": str(precision)}
    SubElement(parent, "DataItem", number, Dimensions=_words(shape), Format=kind).text = text


def _words(numbers: list[int]) -> str:
    return " ".join(map(str, numbers))
