"""Scoring port layouts: the Cramer-Rao bound beside a NumPy loop, and the reduced smoother beside the full one."""

import timeit

import numpy as np

from recon.physics.ports import dynamic_pressure
from recon.reconstruction.estimation.outcome import collect
from recon.runtime import numerics, silent
from recon.scenario.loading import load_scenario
from recon.simulation.run import draw_case, pilot_of
from recon.studies.budget import linear
from recon.studies.ports.bound import Sensing, bound
from recon.studies.ports.forebody import Forebody
from recon.studies.ports.goals import GOALS
from recon.studies.ports.search import Space
from recon.studies.ports.smoother import Surface, sigmas
from recon.studies.ports.smoother_search import STRETCHES
from recon.studies.ports.stretches import reduced
from recon.studies.ports.trials import flight_points

POPULATION = 128
FULL = "One pass of the full filter and smoother"


def numpy_bound(points, slopes, cone, clock):
    """Of one layout, at all points at once. `slopes` are those of log dynamic pressure to the two pressures."""
    attack, sideslip, _, static = points.unknowns.reshape(4, -1, 1)
    normals = np.array([np.cos(cone), np.sin(cone) * np.sin(clock), np.sin(cone) * np.cos(clock)])
    ahead, turned = (
        np.cos(attack) * normals[0] + np.sin(attack) * normals[2],
        np.cos(attack) * normals[2] - np.sin(attack) * normals[0],
    )
    cosine = np.maximum(np.cos(sideslip) * ahead + np.sin(sideslip) * normals[1], 0)
    rise, pressure = 2 * (1 - static) * cosine, static + (1 - static) * cosine**2
    columns = [
        rise * np.cos(sideslip) * turned,
        rise * (np.cos(sideslip) * normals[1] - np.sin(sideslip) * ahead),
        cosine**2,
        1 - cosine**2,
    ]
    rows = (
        np.stack(columns, axis=-1)
        / np.hypot(points.noise.reshape(-1, 1), points.relative_sigma.reshape(-1, 1) * pressure)[..., None]
    )
    covariance = np.linalg.inv(rows.transpose(0, 2, 1) @ rows + np.eye(4))
    variances = [
        covariance[:, 0, 0],
        covariance[:, 1, 1],
        np.einsum("pi,pij,pj->p", slopes, covariance[:, 2:, 2:], slopes),
    ]
    return np.sqrt(variances).reshape(3, *points.mach.shape).mean(axis=2).max(axis=1)


def problem(population=POPULATION, flights=1):
    """The sensing, random layouts of seven ports, and the slopes for the loop."""
    scenario = load_scenario("msl")
    points, gamma = flight_points(scenario, flights, 0, silent), scenario.planet.specific_heat_ratio
    space = Space(Forebody(2.25, 1.125, np.radians(70)), 7, 2.0, 0.125, False)
    logs = [
        [np.log(dynamic_pressure(*x, gamma)) for x in [(1, r), (1 + 1e-8, r), (1, r + 1e-8)]]
        for r in points.unknowns[3].ravel()
    ]
    slopes = (np.array(logs)[:, 1:] - np.array(logs)[:, :1]) / 1e-8
    return (
        Sensing.of(points, gamma),
        space.layouts(np.random.default_rng(0).uniform(size=(population, 15))),
        slopes,
    )


def linearised(scenario):
    """The reconstruction of one flight, and its steps above 850 Pa."""
    files = draw_case(scenario, pilot_of(scenario, scenario.sources()), 0)
    best = linear.smoothed(files, silent)
    window = GOALS["air-data"].window(best.track.value["dynamic_pressure"]) & linear.flying(best.flight, files)
    regular = best.flight.timeline.regular
    return best, regular[window[regular]]


def least(work, number, repeat):
    return min(timeit.repeat(work, number=number, repeat=repeat)) / number


@numerics()
def seconds():
    """What each method takes to score one layout. All but the full smoother score a population at a time."""
    sensing, layouts, slopes = problem()

    def loop():
        return np.array([numpy_bound(sensing.points, slopes, *each) for each in zip(*layouts[:2], strict=True)])

    np.testing.assert_allclose(bound(sensing, layouts), loop(), rtol=1e-4)
    best, steps = linearised(load_scenario("msl"))
    flight, reference = best.flight, best.flight.as_reference(best.path)
    rough, surface = reduced(flight, reference, steps, STRETCHES[:1]), Surface(sensing.gamma, False)
    return {
        FULL: least(lambda: collect(*linear.without(flight, reference, ()), True), 1, 3),
        "The reduced smoother": least(lambda: sigmas(rough, surface, layouts), 1, 10) / POPULATION,
        "The bound, in a NumPy loop": least(loop, 5, 10) / POPULATION,
        "The bound": least(lambda: bound(sensing, layouts), 5, 10) / POPULATION,
    }


def main():
    times = seconds()
    for method, each in times.items():
        print(f"{method}: {1e3 * each:.3g} ms for a layout of 7 ports. Speed-up: {times[FULL] / each:.0f}")


if __name__ == "__main__":
    main()
