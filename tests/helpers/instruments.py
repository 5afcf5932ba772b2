"""Readings of more sensors, made from a simulation's truth.csv with SciPy and pymap3d, and none of the product."""

import numpy as np
import pandas as pd
import pymap3d
from scipy.spatial.transform import Rotation
from support import edit, read_truth

MARS = pymap3d.Ellipsoid(3396200.0, 3376200.0)
SPIN = np.array([0, 0, 7.088218e-5])
DATE = "2004-01-04T04:20:00"
BEAMS = [(0, 0), (25, 30), (25, 150)]


def mars_to_j2000():
    """The IAU's elements at DATE, when Terrestrial Time was 64.184 s ahead of UTC."""
    days = (pd.Timestamp(DATE) - pd.Timestamp("2000-01-01T12:00")).total_seconds() / 86400 + 64.184 / 86400
    ascension, declination = np.radians([317.68143 - 0.1061 * days / 36525, 52.8865 - 0.0609 * days / 36525])
    pole = np.array(
        [np.cos(declination) * np.cos(ascension), np.cos(declination) * np.sin(ascension), np.sin(declination)]
    )
    node = np.array([-np.sin(ascension), np.cos(ascension), 0])
    meridian = Rotation.from_rotvec(pole * np.radians(176.63 + 350.89198226 * days)).apply(node)
    return Rotation.from_matrix(np.column_stack([meridian, np.cross(pole, meridian), pole]))


def unit_vectors(places):
    cone, clock = np.radians(places).T
    return np.column_stack([np.cos(cone), np.sin(cone) * np.sin(clock), np.sin(cone) * np.cos(clock)])


class Flown:
    """The true motion in the planet's frame, and a way to add each sensor to the case in `folder`."""

    def __init__(self, folder, seed=0):
        self.folder, self.random = folder, np.random.default_rng(seed)
        self.truth = truth = read_truth(folder)
        latitude, longitude = np.radians(truth.latitude), np.radians(truth.longitude)
        up = np.column_stack(
            [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
        )
        east = np.column_stack([-np.sin(longitude), np.cos(longitude), 0 * longitude])
        self.local = Rotation.from_matrix(np.stack([np.cross(up, east), east, -up], axis=2))
        self.body = self.local * Rotation.from_euler(
            "ZYX", truth[["yaw", "pitch", "roll"]].to_numpy(copy=True), degrees=True
        )
        path = Rotation.from_euler("ZY", truth[["azimuth", "flight_path_angle"]].to_numpy(copy=True), degrees=True)
        self.position = up * truth.radius.to_numpy()[:, None]
        self.velocity = (self.local * path).apply([1, 0, 0]) * truth.speed.to_numpy()[:, None]
        imu = pd.read_csv(folder / "imu.csv").to_numpy()
        self.rate = np.column_stack([np.interp(truth.time, imu[:, 0], imu[:, axis]) for axis in (4, 5, 6)])
        self.low = (truth.radius < truth.radius.iloc[-1] + 3000).to_numpy()

    def add(self, key, headings, values, rows=slice(None), **settings):
        table = pd.DataFrame(np.column_stack([self.truth.time, values])[rows], columns=["time [s]", *headings])
        table.to_csv(self.folder / f"{key}.csv", index=False)
        edit(self.folder, {key: {"file": f"{key}.csv"} | settings})

    def at(self, arm):
        return self.position + self.body.apply(arm), self.velocity + self.body.apply(np.cross(self.rate, arm))

    def quaternions(self, frame, noise=0.01, order="scalar_last", direction="body_to_frame", **settings):
        """With random signs."""
        inertial = Rotation.from_rotvec(np.outer(self.truth.time, SPIN)) * self.body
        tilt = pymap3d.ecef2geodetic(*self.position.T, MARS)[0] - self.truth.latitude.to_numpy()
        turn = {
            "ned": self.local.inv() * self.body,
            "geodetic_ned": Rotation.from_euler("y", tilt[:, None], degrees=True) * self.local.inv() * self.body,
            "planet_fixed": self.body,
            "inertial": inertial,
            "j2000": mars_to_j2000() * inertial,
        }[frame] * Rotation.from_rotvec(self.random.normal(0, noise, (len(inertial), 3)), degrees=True)
        values = (turn if direction == "body_to_frame" else turn.inv()).as_quat(scalar_first=order == "scalar_first")
        values *= self.random.choice([-1, 1], (len(values), 1))
        conventions = {"order": order, "frame": frame, "direction": direction, "noise": f"{noise} deg"}
        self.add("attitude", list("abcd"), values, columns=list("abcd"), **conventions, **settings)
        edit(self.folder, {"entry.date": DATE})

    def radar(self, terrain_radius, arm=(1.0, 0.5, 0.0)):
        position, velocity = self.at(arm)
        beams = np.stack([self.body.apply(beam) for beam in unit_vectors(BEAMS)], axis=1)
        ranges = np.zeros((len(position), len(BEAMS)))
        for _ in range(8):  # Newton's method
            point = position[:, None] + ranges[..., None] * beams
            radius = np.linalg.norm(point, axis=2)
            ranges[self.low] -= ((radius - terrain_radius) * radius / np.sum(point * beams, axis=2))[self.low]
        opening = -np.sum(velocity[:, None] * beams, axis=2)
        shared = {
            "beams": [{"column": f"b{n}", "cone": f"{a} deg", "clock": f"{b} deg"} for n, (a, b) in enumerate(BEAMS)],
            "lever_arm": [f"{x} m" for x in arm],
        }
        ranging = {"kind": "slant_range", "terrain_radius": f"{terrain_radius - 20} m", "noise": "1 m", "bias": "30 m"}
        headings = [f"b{n} [m]" for n in range(3)], [f"b{n} [m/s]" for n in range(3)]
        self.add("altimeter", headings[0], self.random.normal(ranges, 1), self.low, **shared, **ranging)
        doppler = {"positive": "opening", "noise": "0.02 m/s"}
        self.add("doppler", headings[1], self.random.normal(opening, 0.02), self.low, **shared, **doppler)

    def gnss(self, frames=("geodetic", "enu"), arm=(-2.0, 0.0, 1.0)):
        position, velocity = self.at(arm)
        position, velocity = self.random.normal(position, 0.5), self.random.normal(velocity, 0.02)
        geodetic = np.column_stack(pymap3d.ecef2geodetic(*position.T, MARS))
        enu = np.column_stack(pymap3d.ecef2enuv(*velocity.T, *geodetic.T[:2]))
        values = [
            geodetic if frames[0] == "geodetic" else position,
            {"enu": enu, "ned": enu[:, [1, 0, 2]] * [1, 1, -1], "planet_fixed": velocity}[frames[1]],
        ]
        angle = "deg" if frames[0] == "geodetic" else "m"
        self.add(
            "gnss",
            [f"a [{angle}]", f"b [{angle}]", "c [m]", "u [m/s]", "v [m/s]", "w [m/s]"],
            np.hstack(values),
            position={"frame": frames[0], "columns": list("abc"), "noise": "0.5 m"},
            velocity={"frame": frames[1], "columns": list("uvw"), "noise": "0.02 m/s"},
            lever_arm=[f"{x} m" for x in arm],
        )

    def air_sensors(self):
        truth, late = self.truth, self.truth.time > 60
        airspeed = np.sqrt(2 * truth.dynamic_pressure / truth.density)
        sensed = truth.pressure + 0.02 * truth.dynamic_pressure
        for key, heading, values, settings in (
            ("static_pressure", "pressure [Pa]", sensed, {"pressure_coefficient": 0.02}),
            ("density_sensor", "density [kg/km3]", 1.01e9 * truth.density, {"scale": 0.02}),
            ("airspeed_sensor", "airspeed [m/s]", airspeed + 1, {"bias": "2 m/s"}),
        ):
            self.add(key, [heading], self.random.normal(values, 0.01 * values), late, relative_noise=0.01, **settings)

    def fixes(self, geodetic=False):
        last = self.truth.iloc[-1]
        latitude, longitude, height = pymap3d.ecef2geodetic(*self.position[-1], MARS)
        level = {"height": f"{height} m"} if geodetic else {"radius": f"{last.radius} m"}
        site = {"latitude": f"{latitude if geodetic else last.latitude} deg", "longitude": f"{longitude} deg"} | level
        site = {key: {"value": value, "sigma": "5 m" if key in level else "1e-4 deg"} for key, value in site.items()}
        time = {"time": f"{last.time} s"}
        pressure = {"value": f"{last.pressure} Pa", "sigma": "2 Pa"}
        edit(self.folder, {"landing_site": site | time, "surface_pressure": pressure | time})

    def cartesian(self, frame, covariance):
        """The covariance is in metres and in the planet's axes, of position and inertial velocity."""
        state = np.append(self.position[0], self.velocity[0] + np.cross(SPIN, self.position[0]))
        change = np.kron(np.eye(2), mars_to_j2000().as_matrix()) if frame == "j2000" else np.eye(6)
        if frame == "planet_fixed":
            change[3:, :3] = np.cross(SPIN, np.eye(3))
        vector = {
            "frame": frame,
            "position": [f"{x} m" for x in (change @ state)[:3]],
            "velocity": [f"{v} m/s" for v in (change @ state)[3:]],
            "covariance": (change @ covariance @ change.T / 1e6).tolist(),
            "covariance_unit": "km",
        }
        names = ("velocity_frame", "radius", "latitude", "longitude", "speed", "flight_path_angle", "azimuth")
        edit(self.folder, {f"entry.{name}": None for name in names} | {"entry.cartesian": vector, "entry.date": DATE})
        return state
