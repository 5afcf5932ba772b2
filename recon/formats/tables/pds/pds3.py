"""The tables and spreadsheets of a PDS3 product, with their columns described in the label or in format files."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from recon.errors import InputError, first_line
from recon.formats.tables.columns import Column, Index, Request
from recon.formats.tables.pds.values import Meaning, column_of
from recon.formats.tables.table import Table

_SPECIAL = re.compile(r"\w+_CONSTANT|MISSING|INVALID|NULL|\w+_SATURATION")


def pds3_tables(path: Path, request: Request, problems: list[str]) -> Iterator[Table]:
    """`problems` gets the reason for each table that cannot be read."""
    import pdr  # slow to import, and most cases do not need it
    from pdr.loaders.datawrap import ReadTable
    from pdr.loaders.dispatch import pointer_to_loader

    product = pdr.read(path, label_fn=path)
    for key in product.keys():  # noqa: SIM118  A product is not a dict.
        try:
            if (file := product._target_path(key)) is None:
                problems += ["its data file was not found"] * (key.upper() != "LABEL")
                continue
            product.file_mapping[key] = file
            if not isinstance(loader := pointer_to_loader(key, product), ReadTable):
                continue
            frame, described = _stored(product, key, loader)
        except Exception as error:  # pdr has no exception class of its own
            problems.append(first_line(error))
            continue
        block = product.metablock(key)
        if isinstance(rows := block.get("ROWS"), int) and len(frame) < rows:
            raise InputError(
                f"{path}: the label promises {rows} rows, but the data file has {len(frame)}; is it cut short?"
            )
        if not len(frame):
            continue
        shared = {name: value for name, value in block.items() if _SPECIAL.fullmatch(name)}
        columns, doubts = [Column(str(name), None) for name in frame.columns], list[str]()
        for place in Index(columns).find_all(request.wanted):
            keywords = shared | described.get(columns[place].name, {})
            cells = frame.iloc[:, place].reset_index(drop=True)
            columns[place] = _column(columns[place].name, cells, keywords, block, doubts)
        formats = [each for name in block.getall("^STRUCTURE", []) if (each := path.parent / str(name)).is_file()]
        yield Table(path, columns, np.arange(len(frame)) + 1, [Path(file), *formats], doubts=doubts)


def _stored(product: Any, key: str, loader: Any) -> tuple[pd.DataFrame, dict[str, dict[str, Any]]]:
    """The values as they are stored, and each column's keywords.

    These are the two steps of pdr's own loader. Between them its scaling is taken out, which would wrap an integer.
    """
    from pdr.func import call_kwargfiltered, softquery

    found = softquery(loader.loader_function, loader.queries, {"data": product, "name": key})
    layout, stored_as = found["fmtdef_dt"]
    described = {
        row["NAME"]: {name: value for name, value in row.items() if value is not None and value == value}
        for row in layout.to_dict("records")
    }
    layout = layout.drop(columns=["SCALING_FACTOR", "OFFSET"], errors="ignore")
    for order in {"SB_OFFSET", "FIELD_NUMBER"} & set(layout) if stored_as is None else ():
        layout = layout.sort_values(order, kind="stable", ignore_index=True)  # a label can list them in any order
    frame = call_kwargfiltered(loader.loader_function, **found | {"fmtdef_dt": (layout, stored_as)})
    return frame, described


def _column(name: str, cells: "pd.Series[Any]", keywords: dict[str, Any], block: Any, doubts: list[str]) -> Column:
    constants = [each for key, value in keywords.items() if _SPECIAL.fullmatch(key) for each in _listed(value)]
    scale, kind = keywords.get("SCALING_FACTOR"), str(keywords.get("DATA_TYPE", ""))
    unit = keywords.get("UNIT", keywords.get("UNITS", scale.get("units") if isinstance(scale, dict) else None))
    meaning = Meaning(
        name,
        None if unit is None else str(unit),
        scale,
        keywords.get("OFFSET"),
        constants,
        keywords.get("VALID_MINIMUM"),
        keywords.get("VALID_MAXIMUM"),
        block.get("INTERCHANGE_FORMAT") == "BINARY" and not kind.startswith(("ASCII", "CHAR")),
        bit_mask=keywords.get("BIT_MASK"),
    )
    column = column_of(cells, meaning, doubts)
    if "BIT_COLUMN" in keywords or re.search("BIT_STRING|COMPLEX|_BASE|BCD|CODED", kind):
        return replace(column, problem=f"is of the type {kind}, which is not read")
    if any(len(_listed(keywords.get(key))) > 1 for key in ("SCALING_FACTOR", "OFFSET")):
        return replace(column, problem="has a list of scaling factors or offsets, which is not read")
    return column


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, tuple | list | set | frozenset) else [value]
