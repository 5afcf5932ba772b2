"""Wagner's aerocapture in NumPy and SciPy, one flight at a time: a baseline, and a check on the compiled bench.

It takes only numbers from the product. The onboard atmosphere is the true one, and there is no wind.
"""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from recon.onboard.entry_plan import entry_elements


class Flight:
    def __init__(self, mission, heights, log_density):
        self.mission, self.heights, self.log_density = mission, heights, log_density
        self.mu, self.axes = mission.planet.gravitational_parameter, mission.radii[[0, 0, 1]]

    def height(self, x):
        return np.linalg.norm(x[:3]) * (1 - 1 / np.linalg.norm(x[:3] / self.axes))

    def aerodynamic(self, x, upright, sideways):
        craft, spin = self.mission.craft, self.mission.planet.rotation_rate
        air = x[3:] - spin * np.array([-x[1], x[0], 0])
        speed, density = np.linalg.norm(air), np.exp(np.interp(self.height(x), self.heights, self.log_density))
        up = x[:3] - (x[:3] @ air) * air / speed**2
        up /= np.linalg.norm(up)
        lift = upright * up + (sideways * np.cross(air / speed, up) if sideways else 0)
        return density * speed / 2 * (craft.lift[0] * speed * lift - craft.drag[0] * air)

    def rates(self, _, x, upright, sideways):
        planet, radius = self.mission.planet, np.linalg.norm(x[:3])
        bulge = (
            1.5
            * planet.j2
            * (planet.equatorial_radius / radius) ** 2
            * (np.array([1, 1, 3]) - 5 * (x[2] / radius) ** 2)
        )
        return np.concatenate(
            [x[3:], -self.mu / radius**3 * (1 + bulge) * x[:3] + self.aerodynamic(x, upright, sideways)]
        )

    def inverse_apoapsis(self, x):
        squared = x[3:] @ x[3:]
        latus = (x[:3] @ x[:3] * squared - (x[:3] @ x[3:]) ** 2) / self.mu
        return (1 - np.sqrt(1 + latus * (squared / self.mu - 2 / np.linalg.norm(x[:3])))) / latus

    def to_exit(self, x, upright, sideways=0.0, tolerance=1e-5):
        """The state on leaving the air, or on being unable to."""

        def out(_, x, *bank):
            return self.height(x) - self.mission.interface

        def lost(_, x, *bank):
            return self.inverse_apoapsis(x) - 1 / (np.linalg.norm(x[:3]) - self.height(x) + self.mission.interface / 2)

        out.terminal = lost.terminal = True
        out.direction = lost.direction = 1
        options = {"events": [out, lost], "rtol": tolerance, "atol": tolerance, "args": (upright, sideways)}
        return solve_ivp(self.rates, (0, 3000), x, **options).y[:, -1]

    def solve(self, x, last):
        """Steps of 5 deg from the last answer until the root is bracketed, and then Brent's method."""
        known = {}

        def miss(bank):
            if bank not in known:
                known[bank] = 1 - self.mission.goal.apoapsis * self.inverse_apoapsis(self.to_exit(x, np.cos(bank)))
            return known[bank]

        while (other := np.clip(last + np.sign(miss(last)) * np.radians(5), 0, np.pi)) != last:
            if miss(other) * miss(last) <= 0:
                return brentq(miss, last, other, xtol=np.radians(0.3))
            last = other
        return last

    def guided(self, x):
        """The apoapsis that it reaches. Its bank changes at once, and has no sideways part."""
        bank, engaged, mission = self.mission.first_bank, False, self.mission
        while self.height(x) < mission.interface + 1 or x[:3] @ x[3:] < 0:
            engaged |= np.linalg.norm(self.aerodynamic(x, 1, 0)) > mission.first_load
            bank = self.solve(x, bank) if engaged else bank
            x = solve_ivp(self.rates, (0, mission.interval), x, rtol=1e-8, args=(np.cos(bank), 0.0)).y[:, -1]
        return 1 / self.inverse_apoapsis(x)


def nominal(software):
    """A flight through the scenario's onboard mean, and its state at entry."""
    radius, latitude, longitude, speed, path_angle, azimuth = entry_elements(software.scenario)
    up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    level = np.cos(azimuth) * np.cross(up, east) + np.sin(azimuth) * east
    x = np.concatenate([radius * up, speed * (np.cos(path_angle) * level + np.sin(path_angle) * up)])
    return Flight(software.pilot.mission, software.model.altitude, np.log(software.model.moments()[0])), x
