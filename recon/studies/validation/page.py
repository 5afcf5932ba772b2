"""What the report of a validation shows."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from scipy.special import erf

from recon.report import look
from recon.report.page import Page, Panel, Section, Verdict, panels_of
from recon.studies.validation import tables

_MOST_LISTED = 200


def page(result: xr.Dataset) -> Page:
    honesty = [
        Panel("nees", "NEES of each run", nees),
        Panel("coverage", "Coverage at one, two and three sigmas", coverage),
    ]
    names = result["quantity"].to_numpy()[result["rms"].notnull().to_numpy()]
    table = tables.runs(result)
    table["note"] = np.where(table["failed"], "FAILED: " + table["failure"], table["warnings"])
    noted = table[table["note"] != ""].sort_values("failed", ascending=False, kind="stable")[:_MOST_LISTED]
    return Page(
        method=f"Monte Carlo validation of {result.attrs['estimator']} on simulated flights",
        verdict=_verdict(result),
        headlines=tables.headlines(result),
        key="NEES is the mean square of error over sigma: above its interval sigmas are too small, and below it they "
        "are larger than they need be. Normal errors lie within 1, 2 and 3 sigmas 68.3, 95.4 and 99.7 % of the time.",
        sections=[
            Section("Errors and sigmas", "", tables.rows(result), honesty if result["nees"].count() else []),
            Section("Errors of each run", panels=panels_of(histogram, list(names), "{}_errors", "RMS errors of {}")),
            Section(
                "Runs that failed or warned",
                "To make one of these flights again, give its seed to recon simulate. All are in runs.csv.",
                pd.DataFrame({"Run": noted["run"], "Seed": noted["seed"], "Message": noted["note"]}),
            ),
        ],
    )


def nees(axes: Axes, result: xr.Dataset) -> Axes:
    """Each run's NEES, and their mean against the interval of an honest filter."""
    result = _rows(axes, result)
    rows, runs = np.arange(result.sizes["quantity"]), result["run_nees"].to_numpy()
    low, high = result["nees_low"].to_numpy(), result["nees_high"].to_numpy()
    axes.barh(rows, high - low, 1.0, low, color=look.PRIOR, alpha=0.25, label="Honest mean")
    spread = rows + np.linspace(-0.25, 0.25, len(runs))[:, None]
    axes.plot(runs.ravel(), spread.ravel(), ".", color=look.UNDETERMINED, markersize=2, label="Run")
    axes.plot(result["nees"], rows, "D", color=look.ESTIMATE, markersize=4, label="Mean")
    axes.set(xscale="log", xlabel="NEES")
    axes.use_sticky_edges = False
    return look.legend_above(axes)


def coverage(axes: Axes, result: xr.Dataset) -> Axes:
    """The share of errors within each number of sigmas, beside a normal distribution's."""
    result = _rows(axes, result)
    for k, marker in zip((1, 2, 3), "os^", strict=True):
        share = 100 * result[f"within_{k}_sigma"].to_numpy()
        (line,) = axes.plot(share, np.arange(len(share)), marker, markersize=4, label=f"{k} sigma")
        axes.axvline(100 * erf(k / np.sqrt(2)), color=line.get_color(), linewidth=0.8)
    axes.set(xlabel="Errors within [%]")
    return look.legend_above(axes)


def histogram(axes: Axes, result: xr.Dataset, name: str) -> Axes:
    """One quantity's RMS error, run by run."""
    row = result.sel(quantity=name)
    errors, unit = row["run_rms"].dropna("run").to_numpy(), str(row["unit"].to_numpy())
    axes.hist(errors, np.linspace(0, 1.05 * errors.max() or 1.0, 21).tolist(), color=look.ESTIMATE)
    axes.set(xlabel=f"RMS error of {name.replace('_', ' ')}" + ("" if unit == "1" else f" [{unit}]"), ylabel="Runs")
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.locator_params("x", nbins=5)
    return axes


def _rows(axes: Axes, result: xr.Dataset) -> xr.Dataset:
    """Label a row for each quantity that has a sigma, and return those."""
    result = result.isel(quantity=result["nees"].notnull().to_numpy())
    names = [name.replace("_", " ") for name in result["quantity"].to_numpy()]
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    return result


def _verdict(result: xr.Dataset) -> Verdict:
    tight = result["quantity"].to_numpy()[result["sigmas"].to_numpy() == "overconfident"]
    if failed := int(result["failed"].sum()):
        return Verdict("bad", f"{failed} of {result.sizes['run']} runs failed")
    if len(tight):
        return Verdict("bad", f"Sigmas are too small for {', '.join(tight).replace('_', ' ')}")
    if result["nees"].isnull().all():
        return Verdict("care", "The estimator gave no sigmas to judge")
    if result.attrs["warnings"] or (result["objective"] == "fail").any():
        return Verdict("care", "No sigma was found too small, but an objective was missed or there are warnings")
    return Verdict("good", f"In {result.sizes['run']} runs, no sigma was found too small")
