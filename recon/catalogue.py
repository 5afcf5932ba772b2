"""Every public function, command and kind of result, and where it lives.

Nothing is loaded until it is used, so that `import recon` and `recon --help` do not wait for JAX or matplotlib.
"""

from importlib import import_module
from typing import Any, Literal, NamedTuple


class Entry(NamedTuple):
    """`home` is one module, or a folder whose modules are named for their parts."""

    home: str
    names: str = ""  # in the part `run`, with spaces between. Each becomes `recon.<name>`.
    commands: str = ""  # in the part `command`, with commas between. Each is the function named by its last word.
    folder: str = ""  # the kind of a result that is saved as a folder, with `tables.TABLES` and `page.page`
    file: str = ""  # or of one that is saved as one file, by any of `tables.WRITERS`

    def find(self, part: Literal["run", "command", "tables", "page"], name: str) -> Any:
        module = import_module(f"recon.{self.home}")
        return getattr(import_module(f"{module.__name__}.{part}") if hasattr(module, "__path__") else module, name)


# In the order of `recon --help`.
ENTRIES = (
    Entry("errors", "InputError ComputationError"),
    Entry("case.case", "Case"),
    Entry("case.loading", "load_case"),
    Entry("case.template", "init"),
    Entry("reconstruction", "reconstruct", "demo, init, check, reconstruct, explore, export"),
    Entry("reconstruction.check", "check"),
    Entry("reconstruction.explorer", "explore"),
    Entry("reconstruction.results.export", "export"),
    Entry("reconstruction.report", folder="reconstruction"),
    Entry("report.save", "save"),
    Entry("report.figures", "figures plot"),
    Entry("simulation", "simulate", "simulate"),
    Entry("atmospheres.fit", "fit_atmosphere", "atmosphere fit", file="atmosphere_model"),
    Entry("atmospheres.sample", "sample_atmosphere", "atmosphere sample", file="ensemble"),
    Entry("atmospheres.compare", "compare_atmospheres", "atmosphere compare", folder="atmosphere_comparison"),
    Entry("onboard.estimators.common.interface", "Place Sample Forecast Stations"),
    Entry("guidance.laws.own", "GuidanceInput"),
    Entry(
        "studies.onboard.fit",
        "fit_onboard update_onboard load_estimator",
        "onboard fit, onboard update",
        file="onboard_model",
    ),
    Entry("studies.onboard.forecast", "forecast_onboard", "onboard forecast", file="forecast"),
    Entry("studies.onboard.compare", "compare_onboard", "onboard compare", folder="onboard_comparison"),
    Entry("onboard.orbits", "predict_orbits", "onboard orbits", folder="orbit_prediction"),
    Entry("studies.comparison", "compare", "compare", folder="comparison"),
    Entry("studies.tuning", "tune", "tune"),
    Entry("studies.validation", "validate", "validate", folder="validation"),
    Entry("studies.guided_flights", "fly", "fly", folder="guided_flights"),
    Entry("studies.aerobraking", "aerobrake", "aerobrake", folder="aerobraking"),
    Entry("studies.ports", "place_ports", "ports", folder="ports"),
    Entry("studies.budget", "error_budget", "budget", folder="budget"),
    Entry("studies.aero_update", "update_aerodynamics", "aero update", file="aerodynamics"),
)

GROUPS = {
    "atmosphere": "Fit, draw and compare perturbation atmospheres.",
    "onboard": "Fit, update, run and score onboard estimators.",
    "aero": "Update an aerodynamic database from flights.",
}
NAMES = {name: entry for entry in ENTRIES for name in entry.names.split()}
FOLDERS = {entry.folder: entry for entry in ENTRIES if entry.folder}
FILES = {entry.file: entry for entry in ENTRIES if entry.file}
