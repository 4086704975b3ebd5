import os
import shutil
import subprocess
import sys
from pathlib import Path

from drives import needs_numba

import polar_nav
from polar_nav.core.algebra import jit
from polar_nav.navigation.warm_up import call_entry_points


def compile_in(folder, **variables):
    command = [sys.executable, "-m", "polar_nav.cli", "compile"]
    environment = os.environ | {"PYTHONPATH": str(folder), **variables}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@needs_numba
def test_a_copy_of_the_source_finds_the_same_cache(tmp_path):
    call_entry_points()
    source = Path(polar_nav.__file__).parent
    shutil.copytree(source, tmp_path / "polar_nav", copy_function=shutil.copyfile)  # with new dates
    result = compile_in(tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.endswith(f"{jit.CACHE_FOLDER}\n")


def test_without_numba_one_line_says_what_to_install():
    result = compile_in(Path(polar_nav.__file__).parents[1], NUMBA_DISABLE_JIT="1")
    assert result.returncode == 1
    assert result.stderr.count("\n") == 1 and "pip install numba" in result.stderr
