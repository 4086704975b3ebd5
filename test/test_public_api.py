"""The public names, and the examples that use them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from drives import drive

import polar_nav
from polar_nav.io.tables.csv_export import write_csv_recording

ROOT = Path(__file__).resolve().parents[1]


def output_of(example, *arguments):
    command = [sys.executable, ROOT / "examples" / example, *arguments]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONUTF8": "1"}
    return subprocess.run(command, env=environment, check=True, capture_output=True).stdout.decode()


@pytest.mark.parametrize("name", polar_nav.__all__)
def test_each_public_name_exists_and_is_documented(name):
    assert getattr(polar_nav, name) is not None
    assert f"`{name}" in (ROOT / "docs/python-api.md").read_text(encoding="utf-8")


def test_the_message_by_message_example():
    output = output_of("parked_at_the_pole.py")
    assert "t = 20.0 s, grid heading 60.0°" in output
    assert "navigating in the grid frame" in output


def test_the_batch_example(tmp_path):
    write_csv_recording(tmp_path / "drive", drive(60).batches())
    output = output_of("filter_and_smooth.py", tmp_path / "drive")
    assert "filtered: starts aligning" in output and "smoothed: starts navigating" in output
    filtered_m, smoothed_m = map(float, re.findall(r"sigma ([\d.]+) m", output))
    assert smoothed_m < filtered_m
