"""A real flight with every sensor, on the Python, numpy and numba that ROS's distributions give."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from polar_nav.cli.main import main
from polar_nav.io.tables.csv_solution import NAMES, read_solution

PYTHON_OF = Path(__file__).parents[1] / "scripts" / "python-of"
# Each LLVM fuses other multiplications, which moves a position by some 1e-7 m.
TOLERANCES = dict.fromkeys(["lat", "lon"], 1e-9) | dict.fromkeys(["bgx", "bgy", "bgz"], 1e-8)


@pytest.mark.parametrize("flags", [[], ["--smooth"]], ids=["filtered", "smoothed"])
@pytest.mark.parametrize("name", ["humble", "jazzy"])
def test_the_solution_is_that_of_the_newest_versions(recordings, tmp_path, name, flags):
    if name not in os.environ.get("POLAR_NAV_VERSIONS", "").split():
        pytest.skip("needs micromamba, so it runs only if POLAR_NAV_VERSIONS names it")
    replay = ["replay", str(recordings / "arducopter"), *flags, "-o"]
    command = [PYTHON_OF, name, "-m", "polar_nav.cli", *replay, tmp_path / "old.csv"]
    subprocess.run(command, check=True)
    assert main([*replay, str(tmp_path / "new.csv")]) == 0
    old, new = (read_solution(tmp_path / each, pytest.fail) for each in ("old.csv", "new.csv"))
    assert len(old) == len(new) > 9000
    for column in NAMES:
        tolerance = TOLERANCES.get(column, 1e-4)
        np.testing.assert_allclose(old[column], new[column], 0, tolerance, err_msg=column)
