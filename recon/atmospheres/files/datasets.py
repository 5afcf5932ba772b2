"""Models and ensembles as datasets. docs/reference/atmospheres.md describes them."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from recon.atmospheres.ensembles.ensemble import Ensemble
from recon.atmospheres.files.netcdf import in_si, place_of
from recon.atmospheres.models.fitting import Fit
from recon.atmospheres.models.model import SCORES, Model
from recon.atmospheres.seen import Seen
from recon.errors import InputError
from recon.formats.cf import variable
from recon.planets.datums import Body, Datum
from recon.quantities import FLIGHT, WINDS
from recon.runtime import Floats

_STANDARD_NAMES = {
    "density": "air_density",
    "pressure": "air_pressure",
    "temperature": "air_temperature",
    "wind_north": "northward_wind",
    "wind_east": "eastward_wind",
}
_PAIRS = ["altitude_2", "altitude"]
# The parts of a Model, with the dimensions and the meaning of each.
_STORED = {
    "log_mean": (["altitude"], "mean of the log of density in kg/m^3"),
    "log_sigma": (["altitude"], "its sigma from day to day"),
    "shape": (["score", "altitude"], "quantile of log density, less its mean and over its sigma"),
    "correlation": (_PAIRS, "correlation of the normal scores between altitudes"),
    "mean_covariance": (_PAIRS, "covariance of the error of log_mean"),
}


def altitude_axis(altitude: Floats, datum: Datum) -> xr.Variable:
    axis = variable(["altitude"], altitude, "m", f"altitude above the datum: {datum}")
    axis.attrs |= {"standard_name": "altitude", "positive": "up"}
    return axis


def site(body: Body, datum: Datum, place: Floats | None) -> dict[str, Any]:
    """As attributes."""
    angles = {} if place is None else dict(zip(("latitude", "longitude"), np.degrees(place).tolist(), strict=True))
    return {"planet": body.name, "datum": str(datum), **angles}


def model_variables(model: Model, prefix: str = "") -> dict[str, xr.Variable]:
    variables = {
        "altitude": altitude_axis(model.altitude, model.datum),
        "altitude_2": variable(["altitude_2"], model.altitude, "m", "the other altitude of a pair"),
        "score": variable(["score"], SCORES, "1", "normal score"),
    }
    for name, (dimensions, meaning) in _STORED.items():
        variables[prefix + name] = variable(dimensions, getattr(model, name).T, "1", meaning)
    for name, middle, spread in zip(WINDS, model.wind_mean, model.wind_sigma, strict=True):
        variables[f"{prefix}{name}_mean"] = variable(["altitude"], middle, "m/s", f"mean {FLIGHT[name].meaning}")
        variables[f"{prefix}{name}_sigma"] = variable(["altitude"], spread, "m/s", "its sigma from day to day")
    if model.track_length is not None:
        meaning = "distance along a track in which a day's correlation falls to 1/e"
        variables[prefix + "track_length"] = variable([], model.track_length, "m", meaning)
    return variables


def seen_variables(seen: Seen) -> dict[str, xr.Variable]:
    if not seen.sources:
        return {}
    return {
        "seen_source": xr.Variable(
            "seen", [Path(name).name for name in seen.sources], {"long_name": "a day that was learnt from"}
        ),
        "seen_flight": xr.Variable("seen", list(seen.flights), {"long_name": "SHA-256 of its IMU's file, if flown"}),
        "seen_signature": variable(["seen", "block"], seen.signatures, "1", "means of its log density, to know it by"),
    }


def read_seen(dataset: xr.Dataset) -> Seen:
    if not {"seen_source", "seen_flight", "seen_signature"} <= dataset.keys():
        return Seen()
    sources, flights = (tuple(map(str, dataset[key].to_numpy())) for key in ("seen_source", "seen_flight"))
    return Seen(sources, flights, dataset["seen_signature"].to_numpy())


def model_dataset(fit: Fit) -> xr.Dataset:
    model, along = fit.model, ["altitude"]
    mean, sigma = model.predictive().moments()
    variables = {
        "mean_density": variable(along, mean, "kg/m^3", "mean density of a new day"),
        "relative_sigma": variable(along, sigma, "1", "sigma of a new day's density, over that mean"),
        "correlation_length": variable(along, fit.length, "m", "distance in which correlation falls to 1/e"),
        "spectral_slope": variable([], fit.slope, "1", "power of wavenumber that the spectrum falls with"),
        "profiles": variable(along, fit.profiles.astype(np.int32), "1", "number of profiles that reach this altitude"),
        "mean_data_share": variable(along, fit.mean_share, "1", "how much of the mean came from the data"),
        "spread_data_share": variable(along, fit.spread_share, "1", "how much of the spread came from the data"),
        "correlation_data_share": variable([], fit.correlation_share, "1", "how much of the correlation did"),
    }
    variables |= model_variables(model) | seen_variables(fit.seen)
    if fit.modes is not None:
        variables["modes"] = variable(["mode", "altitude"], fit.modes.T, "1", "Karhunen-Loeve modes of the correlation")
    return xr.Dataset(variables, attrs=site(model.body, model.datum, model.place))


def read_model(dataset: xr.Dataset, body: Body, datum: Datum, name: str, prefix: str = "") -> Model:
    try:
        parts: list[Any] = [
            dataset[prefix + key].transpose(*dimensions[::-1]).to_numpy() for key, (dimensions, _) in _STORED.items()
        ]
        parts += [
            np.array([dataset[f"{prefix}{wind}_{part}"].to_numpy() for wind in WINDS]) for part in ("mean", "sigma")
        ]
        parts.append(float(dataset[key]) if (key := prefix + "track_length") in dataset else None)
        model = Model(body, datum, place_of(dataset, name), in_si(dataset, "altitude", "m", name), *parts)
    except (KeyError, ValueError) as error:
        raise InputError(f"{name}: this model is not whole ({error})") from None
    levels = len(model.altitude)
    sound = all(np.isfinite(part).all() for part in model.arrays) and all(model.log_sigma > 0)
    sound = sound and all(np.diff(model.altitude) > 0) and (model.track_length is None or model.track_length > 0)
    if not sound or model.correlation.shape != (levels, levels) or model.shape.shape != (levels, len(SCORES)):
        raise InputError(f"{name}: this model has been cut or reordered, or has missing values; fit it again")
    return model


def ensemble_dataset(ensemble: Ensemble) -> xr.Dataset:
    count = len(ensemble.density)
    variables = {"member": variable(["member"], np.arange(1, count + 1, dtype=np.int32), "1", "number of the member")}
    variables["member"].attrs["standard_name"] = "realization"
    if ensemble.downrange is not None:
        variables["downrange"] = variable(["downrange"], ensemble.downrange, "m", "distance along the ground track")
    variables["altitude"] = altitude_axis(ensemble.altitude, ensemble.datum)
    dimensions, fields = list(variables), [ensemble.density, *ensemble.as_stated()]
    for (name, standard), values in zip(
        _STANDARD_NAMES.items(), fields + list(() if ensemble.wind is None else ensemble.wind), strict=False
    ):
        variables[name] = variable(dimensions, values, *FLIGHT[name])
        variables[name].attrs["standard_name"] = standard
    variables["temperature"].attrs["units_metadata"] = "temperature: on_scale"
    for name, label in ensemble.labels:
        variables[name] = variable(["member"], *label)
    constants = {key: getattr(ensemble.body.planet, key) for key in ("gas_constant", "specific_heat_ratio")}
    return xr.Dataset(variables, attrs=site(ensemble.body, ensemble.datum, ensemble.place) | constants)
