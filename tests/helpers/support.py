"""What several test modules share."""

import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomlkit

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference data in ../shared are absent")
HOSTILE = '</script></h1><img src=x onerror="document.title=1"> $\\x$ {{ 7*7 }} ' + "w" * 90


def edit(folder, changes):
    """Set dotted keys of a case file. None deletes one."""
    document = tomllib.loads((folder / "case.toml").read_text("utf-8"))
    for key, value in changes.items():
        *sections, last = key.split(".")
        table = document
        for section in sections:
            table = table.setdefault(section, {})
        if value is None:
            del table[last]
        else:
            table[last] = value
    (folder / "case.toml").write_text(tomlkit.dumps(document), "utf-8")
    return folder


def rewrite(path, change):
    """Apply `change` to a CSV table, whose columns it sees without their units."""
    table = pd.read_csv(path)
    headings = list(table.columns)
    table.columns = [heading.split()[0] for heading in headings]
    changed = change(table)
    (table if changed is None else changed).to_csv(path, index=False, header=headings)


def passes_cf(path):
    checker = Path(sys.executable).with_name("compliance-checker")
    checked = subprocess.run([checker, "-t", "cf:1.11", "-c", "strict", path], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def read_truth(folder):
    return pd.read_csv(folder / "truth.csv").rename(columns=lambda heading: heading.split()[0])


def errors(result, folder, name, rows=None):
    """Error and sigma at the truth's times: by default, those where dynamic pressure is above 850 Pa."""
    truth = read_truth(folder)
    inside = truth.time.between(float(result.time[0]) + 1, float(result.time[-1]) - 1)
    rows = (truth.dynamic_pressure > 850) & truth.axial_coefficient.notna() if rows is None else rows(truth)
    truth = truth[inside & rows]
    assert len(truth) > 20
    sigma = np.interp(truth.time, result.time, result[f"{name}_sigma"])
    if result[name].units == "degree":
        value = np.interp(truth.time, result.time, np.unwrap(result[name], period=360))
        return (value - truth[name].to_numpy() + 180) % 360 - 180, sigma
    value = np.interp(truth.time, result.time, result[name])
    scale = truth[name].to_numpy() if name == "density" else 1.0
    return (value - truth[name].to_numpy()) / scale, sigma / scale


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def z(result, folder, name, rows=None):
    return rms(np.divide(*errors(result, folder, name, rows)))


def everywhere(truth):
    return truth.time.notna()


def upper_air(truth):
    return (truth.dynamic_pressure > 1) & (truth.time < truth.time[truth.dynamic_pressure > 850].min())
