"""Survey flights, replayed once into every format."""

import csv
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from polar_nav.cli.main import main
from polar_nav.io.tables.csv_export import write_csv_recording
from polar_nav.sim.simulation import Simulation
from polar_nav.sim.truth import POSITION, QUATERNION, columns

SUNDAY_S = 1_737_849_600.0  # 2025-01-26 00:00 UTC, and 18 s into GPS week 2351
FLIGHT = {
    "vehicle": "aircraft",
    "speed": 60,
    "legs": [{"duration": 15, "turn": 40, "climb": 60}, {"duration": 15, "turn": -50}],
    "at": 14.01,
    "start_time": SUNDAY_S - 24.0,  # so that the GPS week ends on the way, and then the UTC day
    "imu": {"grade": "navigation", "rate": 100},
    "gnss": {"rate": 5, "std": [0.01, 0.01]},
}
PLACES = {
    "over the North Pole": ({"position": [90, 30, 900], "miss": 0.5}, "EPSG:3413"),
    "across 180° in the south": ({"position": [-78, 180, 900], "course": 100}, "EPSG:3031"),
}
XYZ, RPY_DEG = (1.5, -0.4, -0.8), (2.0, -5.0, 30.0)
CAMERA = ("-p", f"output.xyz:={list(XYZ)}", "-p", f"output.rpy_deg:={list(RPY_DEG)}")


class Survey(NamedTuple):
    sim: Simulation
    folder: Path
    crs: str
    arguments: list[str]  # the input and the parameters, less the camera's

    def camera(self, stamps_s):
        """Return its true position and its attitude, in ECEF."""
        truth = self.sim.truth(stamps_s)
        body = Rotation.from_quat(columns(truth, QUATERNION))
        attitude = body * Rotation.from_euler("xyz", RPY_DEG, degrees=True)
        return columns(truth, POSITION) + body.apply(XYZ), attitude


def geoid_m(lat_deg):
    return 10.0 + 0.25 * lat_deg


def write_geoid(path, south_deg=-90.0, rows=19):
    """A GTX file: its corner, its steps and its size, then the rows from the south."""
    heights = np.repeat(geoid_m(south_deg + 10.0 * np.arange(rows)), 36)
    parts = ([south_deg, -180, 10, 10], ">f8"), ([rows, 36], ">i4"), (heights, ">f4")
    path.write_bytes(b"".join(np.array(values, kind).tobytes() for values, kind in parts))
    return path


def recorded(sim, folder, **parameters):
    """Write the recording, and return the arguments that replay it from its true start."""
    write_csv_recording(folder / "flight", sim.batches())
    given = sim.settings(sim.initial_state() | {"frequency": 10} | parameters).given
    values = {name: list(v) if isinstance(v, tuple) else v for name, v in given.items()}
    return [str(folder / "flight"), *(f"-p{name}:={value}" for name, value in values.items())]


def replay(*arguments):
    """Return the summary."""
    with redirect_stdout(StringIO()) as summary:
        assert main(["replay", *map(str, arguments)]) == 0
    return summary.getvalue()


def survey(place, folder):
    scenario, crs = PLACES[place]
    sim = Simulation(FLIGHT, scenario)
    sure = {"initial.attitude_std_deg": [0.001, 0.001], "initial.velocity_std": 0.01}
    arguments = recorded(sim, folder, **sure)
    outputs = [f"-o{folder}/out.{kind}" for kind in ("csv", "sbet", "nc", "nmea", "tum", "geojson")]
    geoid = write_geoid(folder / "my geoid.gtx")
    replay(*arguments, *CAMERA, "--smooth", "--crs", crs, "--geoid", geoid, *outputs)
    return Survey(sim, folder, crs, arguments)


def table(path):
    """Return a CSV file's columns: numbers, with NaN where empty, or else text."""
    with path.open(newline="", encoding="utf-8") as file:
        names, *rows = csv.reader(file)
    found = {}
    for name, cells in zip(names, zip(*rows, strict=True), strict=True):
        try:
            found[name] = np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            found[name] = np.array(cells)
    return found


def turn_deg(one_deg, other_deg):
    return (np.asarray(one_deg) - other_deg + 180.0) % 360.0 - 180.0
