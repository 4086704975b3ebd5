"""The layout that colcon installs, in which `polar-nav` must be on PATH."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_the_command_and_the_presets_are_where_the_manual_says(tmp_path):
    pytest.importorskip("setuptools")
    source, prefix = tmp_path / "source", tmp_path / "install"
    for folder in ("launch", "config", "resource"):
        shutil.copytree(ROOT / folder, source / folder)
    for name in ("setup.py", "setup.cfg", "package.xml"):
        shutil.copy(ROOT / name, source)
    command = [sys.executable, "setup.py", "install_data", "--install-dir", prefix]
    subprocess.run(command, cwd=source, check=True)

    executable = prefix / "lib" / "polar_nav" / "polar-nav"  # as setup.cfg places it
    executable.parent.mkdir(parents=True)
    executable.symlink_to(shutil.which("echo"))
    said = subprocess.check_output([prefix / "bin" / "polar-nav", "replay", "my bag"], text=True)
    assert said == "replay my bag\n"
    for name in ("nav2", "px4"):
        assert (prefix / "share/polar_nav/launch" / f"{name}.launch.py").is_file()
        assert (prefix / "share/polar_nav/config" / f"{name}.yaml").is_file()
