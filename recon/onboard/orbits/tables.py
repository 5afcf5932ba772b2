"""The scores of predicted passes, for the terminal, the report and CSV."""

from functools import partial

import xarray as xr

from recon.report.tables import along


def headlines(result: xr.Dataset) -> list[tuple[str, str]]:
    shares = ", ".join(f"{100 * share:.1f}" for share in result["coverage"].to_numpy())
    return [
        ("Error", f"{float(result['log_error']):.2f} RMS, in the log of observed over predicted density"),
        ("Within 1, 2, 3 sigma", f"{shares} % of passes"),
        ("Scale height", f"{float(result['scale_height'].median()) / 1e3:.1f} km at the median"),
    ]


TABLES = {"orbits.csv": partial(along, "orbit")}
