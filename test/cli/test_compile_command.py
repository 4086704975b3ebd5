import os
import shutil
import subprocess
import sys
from pathlib import Path

from drives import needs_numba

import polar_nav
from polar_nav.cli.main import main
from polar_nav.core.algebra import jit


def compile_in(folder, **variables):
    command = [sys.executable, "-m", "polar_nav.cli", "compile"]
    environment = os.environ | {"PYTHONPATH": str(folder), **variables}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@needs_numba
def test_a_copy_of_the_source_finds_the_same_cache(tmp_path):
    assert main(["compile"]) == 0
    source = Path(polar_nav.__file__).parent
    shutil.copytree(source, tmp_path / "polar_nav", copy_function=shutil.copyfile)  # with new dates
    result = compile_in(tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.endswith(f"{jit.CACHE_FOLDER}\n")


# What the node's warm-up missed would be compiled at a sample, and stall it for many seconds.
ALL_IS_LOADED = """
from polar_nav.cli.main import main
from polar_nav.compiling.entry_points import dispatchers
from polar_nav.io.messages.names import TF, output_topics
from polar_nav.io.messages.topics import SolutionEncoder
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.warm_up import call_entry_points
from polar_nav.sim.simulation import Simulation

def loaded():
    return {d.__name__: len(d.signatures) for d in dispatchers if d.signatures}

call_entry_points()
before = loaded()
aids = {"heading.std_deg": 1, "wheel.std": 0.1, "pressure.std": 5, "mag.std": 1e-7}
simulation = Simulation({"position": [80, 0, 0], "speed": 9, "legs": [{"duration": 5}], **aids})
settings = simulation.settings({"tf.mode": "both", "datum": [80, 0, 0]})
navigator, encoder = Navigator(settings, covariance=True), SolutionEncoder(settings)
navigator.process(simulation.batch())
solution = navigator.add_imu(simulation.start_s + 5.1, (0, 0, 0), (0, 0, 9.8))
encoder.follow(solution)
for topic in (*output_topics(settings), TF):
    encoder.encode(topic.name, solution, [1])
navigator.health(), navigator.saved_state()
assert loaded() == before and "run" in before, (before, loaded())
main(["compile"])
print(len(loaded()))
"""


@needs_numba
def test_the_warm_up_leaves_nothing_for_the_node_and_the_command_nothing_at_all():
    source = Path(polar_nav.__file__).parent
    said = subprocess.check_output([sys.executable, "-c", ALL_IS_LOADED], cwd=source.parent)
    declared = sum(path.read_text("utf-8").count("\n@compiled\n") for path in source.rglob("*.py"))
    assert int(said.split()[-1]) == declared


def test_without_numba_one_line_says_what_to_install():
    result = compile_in(Path(polar_nav.__file__).parents[1], NUMBA_DISABLE_JIT="1")
    assert result.returncode == 1
    assert result.stderr.count("\n") == 1 and "pip install numba" in result.stderr
