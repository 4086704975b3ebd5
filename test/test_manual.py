"""The manual's links lead somewhere, and its recipes work."""

import re
from pathlib import Path

import pytest
from drives import after, level_error_m, level_sigmas, needs_numba

from polar_nav import Navigator, Settings
from polar_nav.io.parameters.parameter_file import load_settings
from polar_nav.navigation.sources import SOURCES, TYPES
from polar_nav.sim.simulation import Simulation

ROOT = Path(__file__).parents[1]
SENSORS = (ROOT / "docs" / "sensors.md").read_text("utf-8")
JOURNEY = {
    "position": [82, 10, 0],
    "imu.rate": 25,
    "gnss": {"std": [0.5, 1], "outages": [[60, 99]]},
    "legs": [
        {"duration": 10, "speed": 3},
        {"duration": 20, "turn": 90},
        {"duration": 10, "speed": 1.5},
        {"duration": 20, "turn": -90},
        {"duration": 30},
    ],
}
NOT_SIMULATED = ("topic", "max_lateness", "vehicle")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


@pytest.mark.parametrize("kind", sorted(TYPES.keys() - {s.sensor for s in SOURCES.values()}))
def test_each_parameter_of_a_kind_is_listed(kind):
    rows = re.search(
        rf"^\| `{kind}` .*\n(\| \| .*\n)*", SENSORS.partition("## Parameters")[2], re.M
    )
    settings = Settings({"sensors": ["a"], "a.type": kind})
    own = {name[2:] for name in settings if name.startswith("a.")} - {"type", *NOT_SIMULATED}
    assert own <= set(re.findall(r"`(\w+)`", rows[0]))


@needs_numba
@pytest.mark.parametrize(
    ("title", "more", "aided_by"),
    [
        ("A ship", {"body_velocity.std": 0.05}, ("body_velocity", "aft")),
        (
            "A submersible",
            {"body_velocity.std": 0.01, "pressure.std": 200},
            ("body_velocity", "usbl", "mooring"),
        ),
        ("A robot with SLAM", {"wheel.std": 0.05}, ("wheel", "slam")),
    ],
)
def test_a_recipe_carries_its_vehicle_through_an_outage(tmp_path, title, more, aided_by):
    (tmp_path / "a.yaml").write_text(
        re.search(rf"## {title}\n.*?```yaml(.*?)```", SENSORS, re.S)[1]
    )
    settings = load_settings(tmp_path / "a.yaml")
    told = {k: v for k, v in settings.given.items() if not k.endswith(NOT_SIMULATED)}
    sim, navigator = Simulation(JOURNEY, told, more), Navigator(settings)
    rows = after(sim, navigator.process(sim.batch()).rows, 60)
    assert level_error_m(sim, rows).max() < 3.0 and level_sigmas(sim, rows).max() < 3.0
    assert navigator.health().aided_by == aided_by
