"""Made-up runs, whose every number the test knows, and their way into a review or a report."""

import dataclasses

import numpy as np

from polar_nav.core.layouts import INNOVATION, NAVIGATING, STATUS_NAMES
from polar_nav.io.solution_writer import RunSummary
from polar_nav.navigation.results import Health, Solutions
from polar_nav.navigation.settings.values import Settings
from polar_nav.report.html import HtmlWriter
from polar_nav.report.review.review import Review
from polar_nav.sim.simulation import Simulation

HEALTH = Health(0, "navigating", "grid", 100.0, 1.0, 0.5, 0.1, 1.0, {}, ())
NO_INNOVATIONS = np.empty(0, INNOVATION)
MARKUP = "</script><script>alert(1)</script><!--&amp;\"'$x^$"


def flight(lat, lon=0, **more):
    """100 s at 200 m/s from the stamp 1000, which passes the place halfway."""
    scenario = {"position": [lat, lon, 0], "speed": 200, "at": 50.03, "legs": [{"duration": 100}]}
    return Simulation(scenario | more)


def solution(sim, **changes):
    """Return the truth as a healthy solution, with sigmas of 1."""
    rows = sim.truth(**changes)
    rows["level"], rows["status"] = 0, NAVIGATING
    for name in (name for name in rows.dtype.names if name.startswith("std_")):
        rows[name] = 1.0
    return rows


def play(review, rows, innovations=NO_INNOVATIONS, health_at=None, step=10, write=None):
    """Look at the health at every `step`-th row, then give the rows. Return the last health."""
    for k in [*range(0, len(rows), step), len(rows) - 1] if len(rows) else []:
        changes = health_at(rows["t"][k] - rows["t"][0]) if health_at else {}
        status = STATUS_NAMES[rows["status"][k]]
        health = dataclasses.replace(HEALTH, t=float(rows["t"][k]), status=status, **changes)
        review.look(health)
    parts = [Solutions(part, None, NO_INNOVATIONS) for part in np.array_split(rows, 7)]
    for solutions in [*parts, Solutions(rows[:0], None, innovations)]:
        review.add(solutions)
        if write:
            write(solutions, (0, 0, 0))
    return health if len(rows) else HEALTH


def write_report(path, rows, reference=None, name="run", notices=(), settings=None, **run):
    review = Review(Settings(settings))
    if reference is not None:
        review.compare_with(reference, name)
    with HtmlWriter(path, Settings(settings), review) as writer:
        health = play(review, rows, write=writer.write, **run)
        writer.finish(RunSummary(name, health, review.conclude(health, notices)))
    return path
