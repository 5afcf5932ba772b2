"""One table, saved in a random one of the ways that people save tables."""

import netCDF4
import numpy as np
import openpyxl
import pandas as pd

ENTRY_DATE = pd.Timestamp("2012-08-06T05:10:46")
UNITS = {  # for each SI unit, others with their sizes
    "s": {"s": 1, "ms": 1e-3, "min": 60, "1/256 s": 1 / 256, "SECOND": 1},
    "Pa": {"Pa": 1, "hPa": 100, "kPa": 1000, "mbar": 100, "psi": 6894.757293168361},
    "m": {"m": 1, "km": 1000, "ft": 0.3048},
    "m/s^2": {"m/s^2": 1, "g": 9.80665, "m/s2": 1, "ft/s**2": 0.3048, "m s-2": 1, "m/s²": 1},
    "rad/s": {"rad/s": 1, "deg/s": np.pi / 180, "°/s": np.pi / 180, "rpm": np.pi / 30, "0.05 deg/s": np.pi / 3600},
}


def save_again(path, random):
    """Replaces a clean CSV file, whose time is zero at ENTRY_DATE."""
    table = pd.read_csv(path)
    names, units = zip(*(heading.rstrip("]").split(" [") for heading in table), strict=True)
    chosen = [str(random.choice(list(UNITS[unit]))) for unit in units]
    values = table.to_numpy() / [UNITS[unit][other] for unit, other in zip(units, chosen, strict=True)]
    count = len(values)
    orders = [
        np.arange(count),
        np.arange(count)[::-1],
        random.permutation(count),
        np.roll(np.arange(count), count // 3),
    ]
    order = orders[random.integers(4)]
    order = np.append(order, order[: random.choice([0, 1, 20])])
    rows = values[order].tolist()
    if random.random() < 0.3:
        form = random.choice(["%Y-%m-%dT%H:%M:%S.%f", "%Y-%jT%H:%M:%S.%fZ", "%Y-%m-%dT%H:%M:%S.%f+00:00"])
        stamps = (ENTRY_DATE + pd.to_timedelta(table.iloc[order, 0], "s").dt.round("us")).dt.strftime(str(form))
        rows, chosen[0] = [[stamp, *row[1:]] for stamp, row in zip(stamps, rows, strict=True)], "UTC"
    names = [random.choice([str.lower, str.upper, str.title])(name) for name in names]
    random.choice([_text, _text, _text, _workbook, _netcdf])(path, names, chosen, rows, random)


def _heading(names, units, random):
    if random.random() < 0.3:
        return [["Flight 3"], list(names), [f"[{unit}]" for unit in units]]
    return [[f"{name} [{unit}]" for name, unit in zip(names, units, strict=True)]]


def _text(path, names, units, rows, random):
    delimiter = str(random.choice([",", ", ", ";", "\t", "|", "   "]))
    point = "," if "," not in delimiter and random.random() < 0.5 else "."
    form, exponent = random.choice([".17g", ".16E"]), random.choice(["E", "D"])
    blank = random.choice(["NaN", "nan"] + [""] * (delimiter.strip(" ") != ""))

    def cell(value):
        if isinstance(value, str):
            return value
        return blank if np.isnan(value) else format(value, form).replace("E", exponent).replace(".", point)

    lines = [delimiter.join(map(cell, row)) for row in _heading(names, units, random) + rows]
    for extra in ("", "# checked, café", "")[: random.integers(4)]:
        lines.insert(random.integers(3, len(lines)), extra)
    encoding = random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    path.write_bytes(str(random.choice(["\n", "\r\n"])).join(lines).encode(encoding))


def _workbook(path, names, units, rows, random):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this flight"])
    sheet = book.create_sheet("data")
    for row in _heading(names, units, random) + rows:
        sheet.append([None if cell != cell else cell for cell in row])
    book.save(path)


def _netcdf(path, names, units, rows, random):
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.createDimension("row", len(rows))
        for name, unit, column in zip(names, units, zip(*rows, strict=True), strict=True):
            if unit == "UTC":
                dataset.createVariable(name, str, "row")[:] = np.array(column, object)
            else:
                variable = dataset.createVariable(name, "f8", "row", fill_value=-9e33)
                variable.units, variable[:] = unit, np.ma.masked_invalid(column)
