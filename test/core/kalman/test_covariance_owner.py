"""One module edits P."""

import os
import subprocess
import sys
from pathlib import Path

import polar_nav

# In plain Python `covariance_of` is read-only, so a write from anywhere else raises.
PROGRAM = """
from drives import drive, navigate
from polar_nav.core.kalman.covariance import covariance_of
sensors = {"wheel__std": 0.05, "pressure__std": 5, "mag__std": 3e-7, "heading__std_deg": 0.5}
sim = drive(legs=[{"duration": 3, "turn": 20}], repeat=1, gnss__velocity_std=0.1, **sensors)
navigator, solutions = navigate(sim, {"vehicle": "car", "frame.switch_at": 2})
assert navigator.health().counts["frame_switch"] == 1
assert not covariance_of(navigator._intake.timeline.estimator.primary).flags.writeable
"""


def test_only_that_module_names_the_field():
    sources = Path(polar_nav.__file__).parent.rglob("*.py")
    names = {path.name for path in sources if "flat_covariance" in path.read_text()}
    assert names == {"state.py", "covariance.py"}


def test_the_others_only_read_it():
    paths = os.pathsep.join(map(str, (Path(__file__).parents[2], *sys.path)))
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": paths}
    subprocess.run([sys.executable, "-c", PROGRAM], env=environment, check=True)
