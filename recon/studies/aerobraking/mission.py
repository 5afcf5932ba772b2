"""One aerobraking mission, orbit by orbit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from recon.atmospheres.ensembles.columns import flown_radii
from recon.errors import InputError
from recon.guidance.mission import State
from recon.guidance.weather import Weather, weathers
from recon.onboard.estimators.common.table import Table
from recon.onboard.orbits.estimator import OrbitToOrbit
from recon.physics import orbits
from recon.physics.orbits import semi_major_axis
from recon.physics.point_mass import Craft
from recon.runtime import Floats, take
from recon.studies.aerobraking import drag_pass
from recon.studies.aerobraking.corridor import Conditions
from recon.studies.aerobraking.drag_pass import Orbiter, Path
from recon.studies.aerobraking.scenario import Aerobraking

_DRAWN_AT_ONCE = 32
_PEAKS = 30  # passes, over which the ratio of peak to fitted density is averaged
_MOST_ORBITS = 5000
_FIRST_MARGIN = 0.7  # scale heights above the target, at which the first pass is flown


def fly_mission(scenario: Aerobraking, seed: int) -> dict[str, Any]:
    """Its `orbits`, each a row of numbers in SI, and how it ended."""
    settings, body, corridor = scenario.settings, scenario.body, scenario.corridor
    mu, navigation = body.planet.gravitational_parameter, settings.navigation
    air, errors, noise, burning, updating = np.random.default_rng(seed).spawn(5)
    orbiter = _orbiter(scenario, errors)
    estimator = OrbitToOrbit(_table(scenario))
    states, memory = np.tile(_first_apoapsis(scenario, orbiter, estimator.table), (2, 1)), estimator.start()
    time, updated, held_until, last = 0.0, -np.inf, -np.inf, None
    rows: list[dict[str, float]] = []
    peaks: list[float] = []
    for weather in _weathers(scenario, air):
        if time >= updated + navigation.update:
            sigmas = [[navigation.position_sigma], [navigation.velocity_sigma]]
            states, updated = np.vstack([states[:2], states[:2] + updating.standard_normal((2, 3)) * sigmas]), time
        periapsis, altitude, speed = drag_pass.next_periapsis(orbiter, State(time, states[2], states[3]))
        density, sigma, height = map(float, drag_pass.expected(estimator, memory, altitude))
        # Waves lift the peak above the smooth profile that the estimator predicts.
        factor, scatter = (np.mean(peaks[-_PEAKS:]), np.std(peaks[-_PEAKS:])) if peaks else (1.0, 0.0)
        density, sigma = factor * density, np.hypot(factor * sigma, scatter * density)
        predicted = Conditions(float(altitude), density, float(speed), 2 * (periapsis.time - time))
        rise, reason = (
            corridor.manoeuvre(predicted, sigma / density, height, last) if last and time >= held_until else (0.0, "")
        )
        far, near = np.linalg.norm(states[2]), np.linalg.norm(periapsis.position)
        burn, draws = float(orbits.apsis_burn(mu, far, near, near + rise)), burning.standard_normal(4)
        if abs(burn) <= settings.burns.smallest:
            burn, rise = 0.0, 0.0
        else:
            turn = Rotation.from_rotvec(settings.burns.pointing_sigma * draws[1:])
            change = turn.apply(
                burn * (1 + settings.burns.size_sigma * draws[0]) * states[3] / np.linalg.norm(states[3])
            )
            states = states + np.outer([0, 1, 0, 1 + orbiter.scale], change)
            periapsis = drag_pass.next_periapsis(orbiter, State(time, states[2], states[3]))[0]
            held_until = time + settings.corridor.pop_up_hold if reason == "pop-up" else held_until
        predicted, start = predicted.raised(rise / height, height), time
        states, time, path = drag_pass.fly_orbit(orbiter, weather, states, time, periapsis, drag_pass.noises(noise))
        apoapsis = np.linalg.norm(states[0]) - body.planet.datum_radius
        if not (np.isfinite(states).all() and apoapsis > orbiter.top and path.height.min() > 0):
            return {"orbits": rows, "outcome": "crashed"}
        memory, fitted = drag_pass.observed(estimator, memory, path.measured)
        actual, last = _peaks(path, time - start, settings.corridor.smoothing)
        peaks += [last.density / fitted] * bool(last.density)
        lowest = slice(path.height.argmin() - 16, path.height.argmin() + 16)
        passed = float(np.interp(0.0, path.climb[lowest], path.time[lowest]))
        row = {
            "elapsed": passed,
            "heat_rate": actual.heat_rate,
            "apoapsis_altitude": apoapsis,
            "periapsis_altitude": actual.altitude,
            "density": actual.density,
            "period": actual.period,
            "burn": burn,
            "bias_burn": bool(burn) and reason == "bias",
            "pop_up": bool(burn) and reason == "pop-up",
            "crossed": corridor.crosses(actual),
            "controlled": corridor.value(actual),
            "predicted": corridor.value(predicted),
            "predicted_density": predicted.density,
            "predicted_density_sigma": predicted.density * sigma / density,
            "scale_height": height,
            "timing_error": periapsis.time - passed,
        }
        if corridor.surface is not None:
            row["extrapolated"] = np.abs(corridor.surface.scaled(actual)).max() > 1
        rows.append({key: float(value) for key, value in row.items()})
        if (
            apoapsis <= settings.orbit.final_apoapsis_altitude
            or time > settings.orbit.longest
            or len(rows) == _MOST_ORBITS
        ):
            break
    return {
        "orbits": rows,
        "outcome": "finished" if apoapsis <= settings.orbit.final_apoapsis_altitude else "unfinished",
    }


def check_start(scenario: Aerobraking) -> None:
    """Raises InputError if no periapsis meets the corridor."""
    _first_apoapsis(scenario, _orbiter(scenario, np.random.default_rng(0)), _table(scenario))


def _table(scenario: Aerobraking) -> Table:
    grid = np.linspace(0, 1.2 * scenario.settings.weather.top, 200)
    return Table.through(scenario.body, grid, scenario.body.log_density(grid))


def _orbiter(scenario: Aerobraking, random: np.random.Generator) -> Orbiter:
    settings, weather = scenario.settings, scenario.weather
    vehicle, sensor = settings.vehicle, settings.navigation.accelerometer
    drag, bias, scale = random.normal(0, [vehicle.drag_sigma, sensor.bias, sensor.scale])
    craft = Craft(np.ones(1), np.array([vehicle.drag_coefficient * vehicle.reference_area / vehicle.mass]), np.zeros(1))
    radii = np.array(flown_radii(scenario.body, weather.datum, weather.place))
    replayed = weather.recipe.perturbation == "replay"
    return Orbiter(
        scenario.body.planet,
        radii,
        settings.weather.top,
        craft,
        1 + drag,
        bias,
        scale,
        sensor.noise,
        sensor.bias,
        replayed,
    )


def _first_apoapsis(scenario: Aerobraking, orbiter: Orbiter, table: Table) -> Floats:
    """After a walk-in, which has found the true mean density: periapsis is a little above the corridor's target."""
    orbit, mu = scenario.settings.orbit, orbiter.planet.gravitational_parameter
    axis = semi_major_axis(mu, orbit.period)
    towards, onward = Rotation.from_euler("XZ", [orbit.inclination, orbit.argument_of_periapsis]).as_matrix().T[:2]
    ground = orbiter.radii[0] - float(orbiter.height(orbiter.radii[0] * towards))
    airs = next(_weathers(scenario, np.random.default_rng(0), whole=True)).day
    heights = airs.first[0, 1] + airs.step[0, 1] * np.arange(airs.values.shape[2])
    speeds = np.asarray(orbits.speed_at(mu, ground + heights, 2 * axis, 0.0))
    mean = np.exp(airs.values[:, airs.values.shape[1] // 2, :, 0]).mean(axis=0)
    misses = scenario.corridor.value(Conditions(heights, mean, speeds, orbit.period)) - scenario.corridor.target
    if not len(crossings := np.flatnonzero(np.diff(np.sign(misses[heights < orbiter.top])))):
        raise InputError(
            f"{scenario.path}: corridor.target: no periapsis from {heights[0] / 1e3:.0f} km up to weather.top meets it"
        )
    wanted = heights[crossings[-1]] - _FIRST_MARGIN / float(table.slope(heights[crossings[-1]]))
    near = ground + wanted
    for _ in range(3):  # the planet's bulge moves periapsis by kilometres
        far = 2 * axis - near
        state = np.array([-far * towards, -float(orbits.speed_at(mu, far, far, near)) * onward])
        near += wanted - float(drag_pass.next_periapsis(orbiter, State(0.0, state[0], state[1]))[1])
    return state


def _weathers(scenario: Aerobraking, random: np.random.Generator, whole: bool = False) -> Iterator[Weather]:
    """A new one for each orbit; or, if `whole`, a batch at a time."""
    (collection, recipe, model), keys = scenario.weather[:3], scenario.settings.weather
    # Recorded passes differ from each other already.
    sigma = 0.0 if keys.orbit_sigma is None or recipe.perturbation == "replay" else keys.orbit_sigma
    count = max(_DRAWN_AT_ONCE, len(collection.passes)) if recipe.perturbation == "replay" else _DRAWN_AT_ONCE
    while True:
        given = scenario.weather.given
        days = (
            collection.draw(recipe, count, random, model)
            if given is None
            else given.only(random.integers(len(given.density), size=count))
        )
        factors = np.exp(random.normal(-(sigma**2) / 2, sigma, count)).reshape(-1, *[1] * (days.density.ndim - 1))
        batch = weathers(days._replace(density=days.density * factors), None, (keys.top / 3, keys.top))
        yield from [batch] if whole else (take(batch, number) for number in range(count))


def _peaks(path: Path, period: float, smoothing: float) -> tuple[Conditions, Conditions]:
    """The true and the measured ones, of a running mean."""
    lowest = int(path.height.argmin())
    width = max(round(smoothing / (path.time[lowest + 1] - path.time[lowest])), 1)
    series = (path.height, path.density), (path.measured.place.altitude, np.nan_to_num(path.measured.density))
    true, measured = (
        Conditions(heights.min(), uniform_filter1d(density, width).max(), path.airspeed[lowest], period)
        for heights, density in series
    )
    return true, measured
