"""The manifest and the reference page agree with the code."""

import re
import runpy
import sys
from pathlib import Path
from xml.etree import ElementTree

import polar_nav
from polar_nav.io.messages.names import INPUT_TOPICS
from polar_nav.io.messages.topics import OUTPUT_TOPICS

ROOT = Path(__file__).parents[1]
MANIFEST = ElementTree.parse(ROOT / "package.xml")
REFERENCE = (ROOT / "docs" / "reference.md").read_text("utf-8")


def test_the_manifest_has_the_version_of_the_code():
    assert MANIFEST.findtext("version") == polar_nav.__version__


def test_the_manifest_names_all_that_the_node_and_the_launch_files_import():
    sources = [*(ROOT / "polar_nav" / "ros").rglob("*.py"), *(ROOT / "launch").glob("*.py")]
    pattern = re.compile(r"^\s*(?:import (\w+)|from (\w+)\S* import )", re.MULTILINE)
    imported = {a or b for path in sources for a, b in pattern.findall(path.read_text("utf-8"))}
    declared = {key.text.removeprefix("python3-") for key in MANIFEST.findall("exec_depend")}
    assert "rclpy" in imported
    assert imported - set(sys.stdlib_module_names) - declared == {"polar_nav"}


def test_rosdep_brings_what_makes_the_node_fast_and_the_tools_work():
    declared = {key.text for key in MANIFEST.findall("exec_depend")}
    assert declared >= {f"python3-{name}" for name in ("matplotlib", "numba", "scipy", "tqdm")}


def test_the_tables_of_parameters_and_causes_are_current():
    script = runpy.run_path(str(ROOT / "scripts" / "update_reference.py"))
    for page, text in script["updated_pages"]().items():
        assert page.read_text("utf-8") == text, "Run python scripts/update_reference.py"


def test_the_reference_has_every_topic():
    for name in [*INPUT_TOPICS.values(), *(topic.name for topic in OUTPUT_TOPICS)]:
        assert f"`{name}`" in REFERENCE
