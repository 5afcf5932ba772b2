"""What the sensors record along a true flight. Each table's first column is time since entry."""

from functools import partial

import jax
import numpy as np

from recon.compilation import compiled
from recon.io.port_table import cones_and_clocks
from recon.io.scenario_file import Altimeter, Fads, Imu
from recon.io.vehicle import sigma_curve
from recon.physics.flow import Flow
from recon.physics.ports import Ports
from recon.runtime import Array, Floats, over_chunks
from recon.simulation.trajectory import Trajectory
from recon.simulation.world import MachError


def record_imu(trajectory: Trajectory, imu: Imu, random: np.random.Generator) -> Floats:
    time = np.arange(np.floor(trajectory.duration * imu.rate + 1e-6) + 1) / imu.rate
    if imu.kind == "increments":
        time, ideal, period = time[1:], np.diff(trajectory.body(time).sensed, axis=0) * imu.rate, 1 / imu.rate
    else:
        ideal, period = trajectory.truth(time).imu, 1.0
    triads = [imu.accelerometer, imu.gyroscope or imu.accelerometer]
    noise, bias, scale = np.repeat([(triad.noise, triad.bias, triad.scale) for triad in triads], 3, axis=0).T
    measured = ideal * (1 + random.normal(0, scale)) + random.normal(0, bias) + random.normal(0, noise, ideal.shape)
    return np.column_stack([time, period * measured[:, : 1 if imu.kind == "axial" else 6]])


def record_fads(trajectory: Trajectory, fads: Fads, ports: Ports | None, random: np.random.Generator) -> Floats:
    time = _own_clock(trajectory, fads.rate, random)
    flow = trajectory.truth(time).flow
    ports, gamma = ports or Ports(*cones_and_clocks(fads.ports)), trajectory.world.planet.specific_heat_ratio
    error = MachError.draw(random, len(fads.ports), sigma_curve(fads.model_relative_sigma))
    pressure = over_chunks(partial(_pressures, ports, gamma, error), flow)
    pressure *= 1 + random.normal(0, fads.scale, len(fads.ports))
    pressure += random.normal(0, np.hypot(fads.noise, fads.relative_noise * pressure))
    calibrated = (flow.dynamic_pressure > fads.lowest_dynamic_pressure) & (time < trajectory.events.parachute)
    return np.column_stack([time[calibrated], pressure[calibrated]])


def record_altimeter(trajectory: Trajectory, altimeter: Altimeter, random: np.random.Generator) -> Floats:
    time, vehicle = _own_clock(trajectory, altimeter.rate, random), trajectory.vehicle
    height = np.linalg.norm(trajectory.body(time).position, axis=1) - vehicle.terrain_radius
    uncovered = (vehicle.shield_mass == 0) | (time > trajectory.events.parachute + vehicle.shield_delay)
    measured = height + random.normal(0, altimeter.bias) + random.normal(0, altimeter.noise, len(time))
    locked = uncovered & (height < altimeter.highest)
    return np.column_stack([time[locked], measured[locked]])


def _own_clock(trajectory: Trajectory, rate: float, random: np.random.Generator) -> Floats:
    """Regular times that do not line up with the IMU's."""
    return np.round(np.arange(random.uniform(0, min(1 / rate, 1.0)), trajectory.duration, 1 / rate), 4)


@compiled
def _pressures(ports: Ports, gamma: float, error: MachError, flows: Flow) -> Array:
    return jax.vmap(lambda flow: ports.pressures(flow, gamma) * (1 + error(flow.mach)))(flows)
