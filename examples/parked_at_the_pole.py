"""Feed the Navigator one message at a time: a vehicle with two antennas, 1 km from the pole."""

import math

from polar_nav import Fix, Heading, Navigator

LAT_DEG, LON_DEG, HEIGHT_M = 89.991, 40.0, 0.0
HEADING_DEG = 100.0
RATE = (0.0, 0.0, 7.292e-5)  # rad/s: the earth turns
FORCE = (0.0, 0.0, 9.832)  # m/s²: the ground pushes up
COVARIANCE_M2 = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 4.0)

navigator = Navigator({"imu.grade": "tactical", "frequency": 0.2})
for tick in range(2001):
    t = tick / 100.0
    if tick % 100 == 0:
        navigator.add(Fix(t, LAT_DEG, LON_DEG, HEIGHT_M, COVARIANCE_M2))
        navigator.add(Heading(t, HEADING_DEG, std_deg=0.5))
    solutions = navigator.add_imu(t, RATE, FORCE)
    if solutions is not None and not math.isnan(heading_deg := solutions.rows[0]["grid_heading"]):
        print(f"t = {t:4.1f} s, grid heading {heading_deg:.1f}°")

health = navigator.health()
print(f"{health.status} in the {health.frame} frame, heading sigma {health.heading_std_deg:.1f}°")
