"""Statistical post-flight reconstruction of planetary entry, descent and landing.

The names in `__all__` are the public interface. Every module below is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from recon.errors import ComputationError, InputError

if TYPE_CHECKING:
    from recon.io.case import Case, load_case
    from recon.io.oem import export
    from recon.io.template import init
    from recon.onboard.interface import Place, Sample
    from recon.reconstruction.inspection import check
    from recon.reconstruction.run import reconstruct
    from recon.report.figures import figures, plot
    from recon.report.save import save
    from recon.simulation.run import simulate
    from recon.studies.aero_update import update_aerodynamics
    from recon.studies.aerobraking import aerobrake
    from recon.studies.atmosphere_comparison import compare_atmospheres
    from recon.studies.atmospheres import fit_atmosphere, sample_atmosphere
    from recon.studies.budget import error_budget
    from recon.studies.comparison import compare
    from recon.studies.guided_flights import fly
    from recon.studies.onboard import fit_onboard, load_estimator, update_onboard
    from recon.studies.onboard_comparison import compare_onboard
    from recon.studies.onboard_forecast import forecast_onboard
    from recon.studies.orbit_prediction import predict_orbits
    from recon.studies.port_placement import place_ports
    from recon.studies.tuning import tune
    from recon.studies.validation import validate

__all__ = [
    "Case",
    "ComputationError",
    "InputError",
    "Place",
    "Sample",
    "aerobrake",
    "check",
    "compare",
    "compare_atmospheres",
    "compare_onboard",
    "error_budget",
    "export",
    "figures",
    "fit_atmosphere",
    "fit_onboard",
    "fly",
    "forecast_onboard",
    "init",
    "load_case",
    "load_estimator",
    "place_ports",
    "plot",
    "predict_orbits",
    "reconstruct",
    "sample_atmosphere",
    "save",
    "simulate",
    "tune",
    "update_aerodynamics",
    "update_onboard",
    "validate",
]

# Loaded on first use, so that `import recon` and `recon --help` do not wait for JAX.
_HOMES = {
    "Case": "recon.io.case",
    "load_case": "recon.io.case",
    "init": "recon.io.template",
    "export": "recon.io.oem",
    "check": "recon.reconstruction.inspection",
    "reconstruct": "recon.reconstruction.run",
    "figures": "recon.report.figures",
    "plot": "recon.report.figures",
    "save": "recon.report.save",
    "simulate": "recon.simulation.run",
    "compare": "recon.studies.comparison",
    "fit_atmosphere": "recon.studies.atmospheres",
    "sample_atmosphere": "recon.studies.atmospheres",
    "compare_atmospheres": "recon.studies.atmosphere_comparison",
    "tune": "recon.studies.tuning",
    "validate": "recon.studies.validation",
    "Place": "recon.onboard.interface",
    "Sample": "recon.onboard.interface",
    "fit_onboard": "recon.studies.onboard",
    "update_onboard": "recon.studies.onboard",
    "load_estimator": "recon.studies.onboard",
    "forecast_onboard": "recon.studies.onboard_forecast",
    "compare_onboard": "recon.studies.onboard_comparison",
    "predict_orbits": "recon.studies.orbit_prediction",
    "fly": "recon.studies.guided_flights",
    "aerobrake": "recon.studies.aerobraking",
    "place_ports": "recon.studies.port_placement",
    "update_aerodynamics": "recon.studies.aero_update",
    "error_budget": "recon.studies.budget",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("edl-recon")
    if name not in _HOMES:
        raise AttributeError(f"module 'recon' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
