"""The errors of the air, the planet and the vehicle. Each sensor declares its own."""

from recon.case.case import Case
from recon.flight_model.gauss_markov import Clock
from recon.flight_model.inputs import Step
from recon.flight_model.state import ErrorTerm
from recon.formats.variables import Variable

_GRAVITY_LENGTH = 600e3  # m
_WAVE: tuple[Clock, ...] = ("wave", "wave_slope")
_LOCAL = ("direction", ("north", "east", "down"))

REPORTED = {
    "turbulence": Variable("m/s", "the gusts that are part of the wind"),
    "gravity_error": Variable("m/s^2", "gravitation that the model leaves out"),
    "mass_error": Variable("1", "relative error of the mass"),
    "area_error": Variable("1", "relative error of the reference area"),
    "thrust_error": Variable("1", "relative error that all thrust shares"),
}


def flight_errors(case: Case, steps: Step) -> list[ErrorTerm]:
    air, vehicle = case.settings.atmosphere, case.settings.vehicle
    terms = [
        ErrorTerm("temperature_slope", 1, 1.0, "slope", key="atmosphere.temperature_relative_sigma"),
        ErrorTerm("ripple", 1, air.horizontal_density_sigma, "track", key="atmosphere.horizontal_density_sigma"),
    ]
    for name, size, sigma in (("wind", 2, air.wind_sigma or 0.0), ("vertical_wind", 1, air.vertical_wind_sigma)):
        key = f"atmosphere.{name}_sigma"
        terms += [
            ErrorTerm(name, size, sigma, "height", key=key),
            ErrorTerm(f"{name}_slope", size, sigma, "slope", key=key),
        ]
    terms += [ErrorTerm(name, 1, air.wave_sigma, name, key="atmosphere.wave_sigma") for name in _WAVE]
    gravity = case.settings.planet.gravity_sigma
    terms += [
        ErrorTerm(
            "turbulence",
            3,
            air.turbulence_sigma,
            "air",
            air.turbulence_length,
            "atmosphere.turbulence_sigma",
            along=_LOCAL,
        ),
        ErrorTerm("gravity_error", 3, gravity, "ground", _GRAVITY_LENGTH, "planet.gravity_sigma", along=_LOCAL),
    ]
    if case.aerodynamics is not None or case.settings.parachute:
        terms += [
            ErrorTerm("mass_error", 1, vehicle.mass_relative_sigma, key="vehicle.mass_relative_sigma"),
            ErrorTerm(
                "area_error", 1, vehicle.reference_area_relative_sigma, key="vehicle.reference_area_relative_sigma"
            ),
        ]
        if vehicle.thrust is not None:
            terms.append(
                ErrorTerm("thrust_error", 1, vehicle.thrust.relative_sigma, key="vehicle.thrust.relative_sigma")
            )
    if steps.launch is not None:
        terms.append(ErrorTerm("launch_direction", 2, 1.0))
    return terms
