"""Portland State Aerospace Society's Launch 12, as a case. The layout of the log is that of their psas_packet."""

import shutil
import struct

import numpy as np
import pandas as pd
from support import SHARED

SOURCE = SHARED / "flights" / "psas-launch12"
LIFTOFF = 117853569585227  # ns

CASE = """
format = 1
name = "PSAS Launch 12, 2015-07-19"
planet.name = "earth"
vehicle = {{ mass = "34 kg", reference_area = "0.015328 m^2" }}

[entry]
time = "-4 s"
velocity_frame = "relative"
height = {{ value = "1370.16 m", sigma = "5 m" }}
latitude = {{ value = "43.7961328 deg", sigma = "3e-5 deg" }}
longitude = {{ value = "-120.6517534 deg", sigma = "4e-5 deg" }}
speed = {{ value = "0 m/s", sigma = "0.01 m/s" }}
flight_path_angle = {{ value = "90 deg", sigma = "0 deg" }}
azimuth = {{ value = "0 deg", sigma = "0 deg" }}
yaw = {{ value = "{heading} deg", sigma = "100 deg" }}  # not recorded
pitch = {{ value = "{pitch} deg", sigma = "0.5 deg" }}
roll = {{ value = "{roll} deg", sigma = "0.5 deg" }}

[imu]
file = "imu.csv"
time_unit = "ns"
clock_offset = "-{liftoff} ns"
kind = "rates"

[imu.accelerometer]
columns = ["ax", "ay", "az"]
unit = "0.00333 g"
noise = "0.05 m/s^2"
bias = "0.1 m/s^2"
scale = 0.01

[imu.gyroscope]
columns = ["wx", "wy", "wz"]
unit = "0.05 deg/s"
noise = "0.35 deg/s"
bias = "0.5 deg/s"
scale = 0.01
range = "385 deg/s"

[gnss]
file = "V8A8.csv"
time_column = "[1]Timestamp"
time_unit = "ns"
clock_offset = "-{liftoff} ns"
repeats = "mean"
vertical_factor = 2
wander_time = "5 s"

[gnss.position]
frame = "geodetic"
columns = ["[6]Latitude", "[7]Longitude", "[8]Ellipsoid_Altitude"]
angle_unit = "deg"
unit = "m"
noise = "2 m"
wander = "10 m"

[gnss.velocity]
frame = "planet_fixed"
columns = ["[18]ECEF_VX", "[19]ECEF_VY", "[20]ECEF_VZ"]
unit = "m/s"
noise = "1 m/s"
wander = "3 m/s"
"""


def write_case(folder, heading=0):
    """The IMU's table keeps its raw counts, and the receiver's file is used as it is."""
    log, offset, rows = (SOURCE / "telemetry.log").read_bytes(), 0, []
    while offset < len(log):
        kind, time, length = struct.unpack_from(">4s6sH", log, offset)
        if kind == b"ADIS":
            rows.append((int.from_bytes(time), *struct.unpack_from(">2x6h", log, offset + 12)))
        offset += 12 + length
    table = pd.DataFrame(rows, columns=["time", "wx", "wy", "wz", "ax", "ay", "az"])
    table.to_csv(folder / "imu.csv", index=False)
    shutil.copyfile(SOURCE / "V8A8.csv", folder / "V8A8.csv")
    x, y, z = table[table.time < LIFTOFF - 5e8][["ax", "ay", "az"]].mean()  # on the pad, this points up
    pitch, roll = np.degrees([np.arctan2(x, np.hypot(y, z)), np.arctan2(-y, -z)])
    (folder / "case.toml").write_text(CASE.format(liftoff=LIFTOFF, heading=heading, pitch=pitch, roll=roll))
    return folder
