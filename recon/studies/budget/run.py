"""An error budget: what each sensor buys, by linear covariance. Dutta (2013), Figure 85."""

from numbers import Real
from os import PathLike

import numpy as np
import pandas as pd
import xarray as xr

from recon.errors import InputError
from recon.formats.cf import cf_unit, variable
from recon.formats.results import labelled
from recon.quantities import FLIGHT
from recon.reconstruction.estimation.outcome import collect
from recon.runtime import Progress, check_seed, numerics, silent
from recon.scenario.loading import load_scenario
from recon.simulation.case_files import CaseFiles
from recon.simulation.run import draw_case, pilot_of
from recon.studies.budget import linear

QUANTITIES = (
    "density",
    "temperature",
    "dynamic_pressure",
    "mach",
    "axial_coefficient",
    "angle_of_attack",
    "sideslip",
    "wind_north",
    "wind_east",
    "radius",
)
_RELATIVE = ("density", "dynamic_pressure", "mach", "axial_coefficient")
_ADDED = {"density_sensor": ("density", "kg/m^3"), "airspeed_sensor": ("airspeed", "m/s")}
_DENSE = 0.05  # of the peak dynamic pressure, above which the added sensors read and the sigmas are summarised


@numerics()
def error_budget(
    scenario: str | PathLike[str],
    *,
    density_sigma: float = 0.01 / 3,
    airspeed_sigma: float = 0.01 / 3,
    seed: int = 0,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Predict the sigmas with all of a scenario's sensors, without each, and with a density or airspeed sensor.

    Args:
        scenario: The planned entry, with its sensors.
        density_sigma, airspeed_sigma: Of the added sensors, as fractions: both their noise at 10 Hz and their scale
            error. By default, those of Dutta's Table 15.
    """
    check_seed(seed)
    sigmas, report = {"density_sensor": density_sigma, "airspeed_sensor": airspeed_sigma}, progress or silent
    for key, sigma in sigmas.items():
        if not (isinstance(sigma, Real) and 1e-5 <= sigma <= 0.2):
            raise InputError(f"{_ADDED[key][0]}_sigma: must be a fraction from 1e-5 to 0.2; got {sigma!r}")
    loaded = load_scenario(scenario)
    files = draw_case(loaded, pilot_of(loaded, loaded.sources()), seed, report)
    _add_sensors(files, sigmas, np.random.default_rng([seed, 1]))
    best = linear.smoothed(files, report)
    flight, reference = best.flight, best.flight.as_reference(best.path)
    planned = [each.name for each in flight.instruments if not each.from_imu and each.name not in _ADDED]
    suites = {"planned": planned, "IMU alone": []} | {
        f"without {name}": [each for each in planned if each != name] for name in planned if len(planned) > 1
    }
    suites |= {f"with {word}": [*planned, key] for key, (word, _) in _ADDED.items()} | {
        "with both": [*planned, *_ADDED]
    }
    if not planned:
        del suites["IMU alone"]
    rows, tracks = flight.timeline.regular[::10], []
    for number, kept in enumerate(suites.values()):
        report("Suites", number / len(suites))
        withheld = {*planned, *_ADDED} - set(kept)
        tracks.append(collect(*linear.without(flight, reference, withheld), True).track)
    value, flying = best.track.value, linear.flying(flight, files)
    dense = (flying & (value["dynamic_pressure"] > _DENSE * value["dynamic_pressure"].max()))[rows]
    variables = {
        "suite": xr.Variable("suite", list(suites), {"long_name": "the sensors"}),
        "elapsed": variable(["elapsed"], flight.timeline.time[rows[dense]], "s", "time since entry"),
        "mach": variable(["elapsed"], value["mach"][rows[dense]], "1", "Mach number"),
    }
    for name in (name for name in QUANTITIES if name in value):
        relative = name in _RELATIVE
        found = [
            (track.sigma[name] * (100 / track.value[name] if relative else FLIGHT[name].factor))[rows[dense]]
            for track in tracks
        ]
        unit = "percent" if relative else cf_unit(FLIGHT[name].unit)
        variables[f"{name}_sigma"] = variable(["suite", "elapsed"], found, unit, f"sigma of {FLIGHT[name].meaning}")
    settings = {
        "density_sigma": density_sigma,
        "airspeed_sigma": airspeed_sigma,
        "seed": int(seed),
        "scenario": loaded.settings.model_dump(),
    }
    return labelled(
        xr.Dataset(variables),
        "budget",
        f"{loaded.settings.name}: error budget",
        settings,
        loaded.sources(),
    )


def _add_sensors(files: CaseFiles, sigmas: dict[str, float], random: np.random.Generator) -> None:
    truth = files.truth.rename(columns=lambda name: name.split()[0])
    truth = truth[
        (truth["dynamic_pressure"] > _DENSE * truth["dynamic_pressure"].max()) & truth["axial_coefficient"].notna()
    ]
    truth = truth.assign(airspeed=np.sqrt(2 * truth["dynamic_pressure"] / truth["density"]))
    for key, (column, unit) in _ADDED.items():
        measured = truth[column] * (1 + random.normal(0, sigmas[key], len(truth)))
        files.tables[f"{key}.csv"] = pd.DataFrame({"time [s]": truth["time"], f"{column} [{unit}]": measured})
        files.document[key] = {"file": f"{key}.csv", "relative_noise": float(sigmas[key]), "scale": float(sigmas[key])}
