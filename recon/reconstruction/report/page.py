"""What the report of a reconstruction shows."""

from functools import partial

import xarray as xr

from recon.quantities import MOMENTS, STABILITY, vertical
from recon.reconstruction.report import fit_plots, flight_plots, learnt, stability_plots, summary, tables
from recon.reconstruction.report.verdict import verdict
from recon.reconstruction.results.events import with_events
from recon.report import look
from recon.report.page import Page, Panel, Section, panels_of


def page(result: xr.Dataset) -> Page:
    result = with_events(result)  # a stored result may lack them
    return Page(
        method=summary.method(result),
        verdict=verdict(result),
        events=Section(
            "Events",
            "Each sigma includes the uncertainty of the event's time, unless the case gives that time. "
            f"{tables.PRIOR_MARK} marks a value that is mostly the prior.",
            tables.events(result),
        ),
        headlines=summary.headlines(result),
        key=f"Numbers are given with one sigma, and bands span ±{look.BAND} sigma. Blue comes from the data. Grey is "
        "mostly the prior: the data say little there. "
        f"Altitude is above a radius of {result.attrs['datum_radius'] / 1000:g} km.",
        sections=[*_findings(result), *_learnt(result), *_fit(result), _sensor_errors(result)],
    )


def _findings(result: xr.Dataset) -> list[Section]:
    def histories(*names: str) -> list[Panel]:
        return panels_of(flight_plots.history, _present(result, *names), "{}", "{} against time")

    trajectory = [
        histories(vertical(result))[0]._replace(name="altitude"),
        Panel("ground_track", "Ground track", flight_plots.ground_track),
        Panel("altitude_against_speed", "Altitude against speed", flight_plots.altitude_against_speed),
        *histories("speed", "flight_path_angle", "load_factor"),
    ]
    air = ["density", "temperature", "wind_east", "wind_north", "wind_down"]
    atmosphere = panels_of(flight_plots.profile, _present(result, *air), "{}", "{} against altitude")
    over_prior = partial(flight_plots.profile, name="density", over_prior=True)
    atmosphere.insert(1, Panel("density_over_prior", "Density over the prior", over_prior))
    forces = [f"{axis}_coefficient" for axis in ("axial", "normal", "side")]
    coefficients = [name for name in _present(result, *forces, *MOMENTS) if result[name].count()]
    aerodynamics = histories("dynamic_pressure", "heat_flux")
    aerodynamics += panels_of(flight_plots.against_mach, coefficients, "{}", "{} against Mach number")
    stability = panels_of(stability_plots.against_mach, _present(result, *STABILITY), "{}", "{} against Mach number")
    if "oscillation_dynamic_pressure" in result:
        caption = "Dynamic pressure from the frequency of oscillation"
        stability.append(Panel("oscillation_dynamic_pressure", caption, stability_plots.pressure_check))
    below = ["density", "wind_east", "wind_north"] * ("drag_area" in result)
    descent = panels_of(flight_plots.descent, below, "descent_{}", "{} from the parachute down") + histories(
        "drag_area"
    )
    return [
        Section("Trajectory", panels=trajectory),
        Section("Atmosphere", panels=atmosphere),
        Section("Aerodynamics", panels=aerodynamics),
        Section(
            "Stability in pitch",
            "Each point is fitted to several cycles of the vehicle's own oscillation, about its centre of mass.",
            panels=stability,
        ),
        Section(
            "Under the parachute",
            "Drag gives density, and its direction gives the wind. Density and drag area are told apart only by the "
            "weight of the air above, and by any sensor of the air.",
            panels=descent,
        ),
        Section("Attitude", panels=histories("angle_of_attack", "sideslip", "bank_angle", "yaw", "pitch", "roll")),
    ]


def _fit(result: xr.Dataset) -> list[Section]:
    watched, sensors = _present(result, "altitude", "speed", "density", "angle_of_attack"), summary.sensors(result)
    smoothed = _present(result, *watched, form="forward_{}")
    sigmas = panels_of(fit_plots.sigma_history, watched, "{}_sigma", "Sigma of {}")
    sigmas += panels_of(fit_plots.forward_minus_smoothed, smoothed, "{}_forward", "Forward minus smoothed {}")
    adapted = _present(result, *sensors, form="{}_noise_factor")
    fit = panels_of(fit_plots.innovations, sensors, "{}_innovations", "Innovations of {}")
    fit += panels_of(fit_plots.noise_factor, adapted, "{}_noise", "Noise of {}, over its stated value")
    solved = _present(result, "angle_of_attack", "sideslip", "dynamic_pressure", form="air_data_{}")
    return [
        Section(
            "Forward against smoothed" if smoothed else "Sigmas",
            "The forward filter has seen only earlier samples. What smoothing changes should stay mostly inside its "
            "band." * bool(smoothed),
            panels=sigmas,
        ),
        Section(
            "Fit to the data",
            "An innovation is a sample minus its prediction. Over their sigmas, innovations should have an RMS of 1, "
            "no bias and no correlation in time. The accelerometer's are smaller wherever the atmosphere is smooth.",
            tables.consistency(result),
            fit,
        ),
        Section(
            "Samples left out",
            "The IMU's were bridged, with a larger sigma. Times in the table are on the case's clock. The result file "
            "lists every stretch.",
            tables.left_out(result),
            [Panel("left_out", "When samples were left out", fit_plots.left_out)] * ("rejection" in result.dims),
        ),
        Section(
            "The ports alone",
            "Each set of pressures solved by itself, minus the reconstruction, with the solver's own band. "
            "A port's calibration error shifts many points together.",
            panels=panels_of(fit_plots.air_data, solved, "air_data_{}", "{} from the ports alone"),
        ),
    ]


def _learnt(result: xr.Dataset) -> list[Section]:
    return [
        Section(
            "What was learnt",
            "A sigma that the case leaves out has a typical value, which is widened if the data show it to be too "
            "small. " + ("Each such sigma is listed by its key." if summary.widened(result) else "None was widened."),
            learnt.changes(result),
        ),
        Section(
            "Error budget",
            "The share of each quantity's variance that comes from each source, averaged over the times at which the "
            f"quantity is determined. {tables.PRIOR_MARK} marks a source that the data do not measure: its sigma is "
            "taken on trust.",
            tables.budget(result),
        ),
    ]


def _sensor_errors(result: xr.Dataset) -> Section:
    has_priors = learnt.constant_errors(result)["shift"].notna().any()
    return Section(
        "Sensor errors",
        f"The constant errors of the sensors and the vehicle, beside their priors. {tables.PRIOR_MARK} and grey "
        "mark an estimate that is mostly its prior. A change of over three prior sigmas suggests that the prior is "
        "too tight, or that the error stands in for another.",
        learnt.sensor_errors(result),
        [Panel("sensor_errors", "Constant errors beside their priors", learnt.beside_priors)] * bool(has_priors),
    )


def _present(result: xr.Dataset, *names: str, form: str = "{}") -> list[str]:
    return [name for name in names if form.format(name) in result]
