"""The dispersed flights of a guided scenario."""

import numpy as np

from recon.atmospheres.ensembles.ensemble import Ensemble, Label
from recon.atmospheres.ensembles.generators import Multiplier
from recon.atmospheres.ensembles.sampling import sample
from recon.guidance import bench
from recon.guidance.software import Software
from recon.guidance.weather import weathers
from recon.onboard.entry_plan import entry_elements
from recon.physics.frames import ELEMENTS
from recon.runtime import Floats
from recon.scenario.loading import Scenario


def delivered(scenario: Scenario, random: np.random.Generator, count: int) -> Floats:
    """The true elements at entry."""
    sigmas = [getattr(scenario.settings.dispersions, key) for key in ELEMENTS]
    return np.asarray(entry_elements(scenario) + random.standard_normal((count, 6)) * sigmas)


def draw_flights(software: Software, seed: int, first: int, count: int) -> tuple[bench.Draw, dict[str, Label]]:
    """The flights numbered from `first`, and what the weather of each drew. They are the same for any estimator."""
    scenario, mission = software.scenario, software.pilot.mission
    settings, sigmas = scenario.settings, scenario.settings.dispersions
    air, random = np.random.default_rng([seed, first]).spawn(2)
    elements, normal = delivered(scenario, random, count), random.standard_normal((count, 6))
    errors, exact = 1 + normal[:, :2] * [sigmas.drag, sigmas.lift], np.ones((count, 2))
    real, believed = (errors, exact) if sigmas.aerodynamics_of == "vehicle" else (exact, errors)
    knowledge = random.standard_normal((count, 2, 3)) * [[sigmas.position_knowledge], [sigmas.velocity_knowledge]]
    days, over = _air(software, seed, air, first, count)
    span = (
        mission.terrain_radius - mission.radii[0] - mission.scale_height,
        mission.interface + 2 * mission.scale_height,
    )
    draws = bench.Draw(
        elements=elements,
        relative=np.full(count, settings.entry.velocity_frame == "relative"),
        real=real * [sigmas.drag_factor, sigmas.lift_factor],
        believed=believed,
        navigation=knowledge,
        accelerometer=settings.imu.accelerometer.bias * normal[:, 2:5],
        pressure=1 + sigmas.air_data * normal[:, 5] if software.keys.density_from == "air-data" else None,
        key=random.integers(2**32, size=(count, 2), dtype=np.uint32),
        scale=random.normal(1, settings.imu.accelerometer.scale, count),
        weather=weathers(days, over, span, scenario.weather is not None and scenario.weather.outbound_only),
    )
    return draws, dict(days.labels) | ({} if over is None else over.labels)


def _air(
    software: Software, seed: int, random: np.random.Generator, first: int, count: int
) -> tuple[Ensemble, Multiplier | None]:
    """Sweeps and given profiles are each flown once before any comes again."""
    if (weather := software.scenario.weather) is None:
        return sample(software.model, count, random), None
    collection, recipe, model = weather[:3]
    if recipe.perturbation == "given":
        assert weather.given is not None
        return weather.given.only((first + np.arange(count)) % len(weather.given.density)), None
    if not recipe.generates:
        return collection.draw(recipe, count, random, model), None
    assert model is not None
    days = recipe.beneath(model, count, random)
    if recipe.perturbation == "wagner":
        over = recipe.multiplier(model, count, random)
    else:
        over = recipe.multiplier(model, first + count, np.random.default_rng(seed)).only(slice(first, None))
    return days.only(np.arange(count) % len(days.density)), over
