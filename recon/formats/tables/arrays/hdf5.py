"""The datasets of an HDF5 file as a table. Those of MATLAB's version 7.3, and pandas' fixed format, are among them."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from recon.errors import reported_as
from recon.formats.code import extra
from recon.formats.tables.arrays.matlab import OBJECTS
from recon.formats.tables.arrays.variables import Variable, table_of
from recon.formats.tables.columns import Request, headed
from recon.formats.tables.table import Table


def read_hdf5(path: Path, request: Request) -> Table:
    h5py = extra("h5py", "tables", f"{path}: reading HDF5")
    with reported_as(f"{path}: this cannot be read as HDF5"), h5py.File(path) as file:
        found: list[Any] = []
        file.visititems(lambda _, item: found.append(item) if isinstance(item, h5py.Dataset) else None)
        variables = [each for dataset in found for each in _variables(dataset)]
        table = table_of(path, variables, request)
        if "#subsystem#" in file and not any(map(table.has, request.wanted)):
            raise table.error(OBJECTS)
        return table


def _variables(dataset: Any) -> Iterator[Variable]:
    place, attributes = dataset.name.lstrip("/"), dataset.attrs
    group, _, name = place.rpartition("/")
    if dataset.external or dataset.is_virtual or not dataset.shape or place.startswith("#"):
        return  # the first two lie in other files, which would not be recorded
    shape = tuple(size for size in dataset.shape if size != 1) or (1,)
    if "pandas_type" in dataset.parent.attrs and not dataset.dtype.names:
        yield from _of_pandas(dataset, group, name)
    elif dataset.dtype.names:
        for field in dataset.dtype.names:
            column, read = headed(field), partial(dataset.fields(field).__getitem__, ())
            yield Variable(f"{place}/{field}", column.name, shape + dataset.dtype[field].shape, read, column.unit)
    else:
        unit = next((_text(attributes[key]) for key in attributes if key.lower() in ("unit", "units")), None)
        place = place.replace("/", ".") if "MATLAB_class" in attributes else place
        yield Variable(place, headed(name).name, shape, partial(_values, dataset), unit or headed(name).unit)


def _of_pandas(dataset: Any, group: str, name: str) -> Iterator[Variable]:
    """Its columns are stored in blocks of one type, each with a list of its headings."""
    kinds = (_text(dataset.attrs.get(key, "")) for key in ("kind", "value_type"))
    dated = next((kind.replace("datetime64", "M8") for kind in kinds if kind.startswith("datetime64")), None)

    def read(*place: Any) -> Any:
        values = dataset[place]
        return (
            values
            if dated is None
            else values.view("M8[ns]" if dated == "M8" else dated.split(",")[0].rstrip("]") + "]")
        )

    if name == "axis1":
        column = headed(_text(dataset.attrs.get("name", "index")))
        yield Variable(f"{group}/{column.name}", column.name, dataset.shape, read, column.unit)
    elif name.endswith("_values") and dataset.ndim == 2:
        for number, heading in enumerate(dataset.parent[name.replace("_values", "_items")]):
            column, cells = headed(_text(heading)), partial(read, slice(None), number)
            yield Variable(f"{group}/{column.name}", column.name, dataset.shape[:1], cells, column.unit)


def _values(dataset: Any) -> Any:
    """With CF's attributes for packing and missing values, which many HDF5 files borrow."""
    values, attributes = dataset[()], dataset.attrs
    if values.dtype.kind not in "fiu":
        return values
    missing = np.zeros(values.shape, bool)
    for key in {"_FillValue", "missing_value"} & set(attributes):
        missing |= np.isin(values, np.asarray(attributes[key]).astype(values.dtype))
    lowest, highest = attributes.get("valid_range", (attributes.get("valid_min"), attributes.get("valid_max")))
    missing |= (values < (-np.inf if lowest is None else lowest)) | (values > (np.inf if highest is None else highest))
    if {"scale_factor", "add_offset"} & set(attributes):
        values = values.astype(float) * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
    return np.where(missing, np.nan, values) if missing.any() else values


def _text(value: Any) -> str:
    value = np.ravel(value)[0] if np.size(value) else ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
