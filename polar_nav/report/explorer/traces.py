"""What is plotted of a run, gathered as named series while it goes."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.layouts import FIX
from polar_nav.io.output import output_errors
from polar_nav.navigation.parameters.units import DEG_H_RAD_S, MICRO_G_M_S2
from polar_nav.navigation.results import Health
from polar_nav.report.explorer.series import Series
from polar_nav.report.review.comparison import Errors
from polar_nav.report.review.learnt import in_plain_units
from polar_nav.sim.truth import BIASES, VELOCITY, columns

MOTION = ("grid_heading", "true_heading", "alt", "speed", "roll", "pitch")
SIGMAS = ("std_e", "std_n", "std_u", "std_roll", "std_pitch", "std_heading")
BIAS_UNITS = np.repeat([DEG_H_RAD_S, MICRO_G_M_S2], 3)
_LONGEST_LOOK_STEP_S = 20.0


class Traces:
    """A review's recorder. Its files are in `folder`, and stay open until `resources` closes."""

    def __init__(
        self, folder: Path, resources: ExitStack, output: Path, aid_names: Sequence[str]
    ) -> None:
        self._aid_names = aid_names
        self._folder, self._resources, self._output = folder, resources, output
        self.series: dict[str, Series] = {}
        self.axes: dict[str, set[int]] = {}  # those on which each source has had an innovation

    def add_rows(self, t_s: Array, rows: Records) -> None:
        speed = np.linalg.norm(columns(rows, VELOCITY), axis=1)
        motion = [speed if name == "speed" else rows[name] for name in MOTION]
        self._add("motion", t_s, np.column_stack(motion))
        self._add("sigmas", t_s, columns(rows, SIGMAS))
        self._add("biases", t_s, columns(rows, BIASES) / BIAS_UNITS)
        self._add("place", t_s, columns(rows, ("lat", "lon")), is_path=True)

    def add_innovations(self, t_s: Array, innovations: Records) -> None:
        for kind in set(innovations["kind"].tolist()):
            name, is_kind = self._aid_names[kind], innovations["kind"] == kind
            own_s, own = t_s[is_kind], innovations[is_kind]
            with np.errstate(divide="ignore", invalid="ignore"):
                sigmas = own["residual"] / own["std"]
            is_used = own["accepted"] != 0
            self.axes.setdefault(name, set()).update(np.isfinite(sigmas).any(0).nonzero()[0])
            self._add(f"innovations {name}", own_s[is_used], sigmas[is_used])
            size = np.sqrt(np.nansum(sigmas[~is_used] ** 2, axis=1, keepdims=True))
            self._add(f"rejected {name}", own_s[~is_used], size)
            if kind == FIX:
                self._add("residuals", own_s[is_used], own["residual"][is_used])
                size = np.sqrt(np.nansum(own["residual"][~is_used] ** 2, axis=1, keepdims=True))
                self._add("rejected residuals", own_s[~is_used], size)

    def add_errors(self, errors: Errors) -> None:
        self._add(f"errors {errors.quantity}", errors.t_s, np.hstack(errors[2:]))

    def add_separation(self, separation: Errors) -> None:
        self._add(f"separation {separation.quantity}", separation.t_s, np.hstack(separation[2:]))

    def add_true_biases(self, t_s: Array, reference: Records) -> None:
        values = columns(reference, BIASES) / BIAS_UNITS
        is_given = np.isfinite(values).any(1)
        if "true biases" not in self.series:
            self._add("true biases", t_s[is_given], values[is_given])

    def add_health(self, t_s: float, health: Health) -> None:
        learnt = map(in_plain_units, health.calibration)
        looks = [(f"learnt {each.name}", (*each.value, *each.std)) for each in learnt]
        looks += [(f"ratio {source.name}", (source.test_ratio,)) for source in health.sources]
        for name, values in looks:
            self._add(name, [t_s], [values])
            self.series[name].longest_step_s = _LONGEST_LOOK_STEP_S

    def _add(self, name: str, t_s: Any, values: Any, is_path: bool = False) -> None:
        if not len(t_s):
            return
        with output_errors(self._output):
            if name not in self.series:
                file = self._resources.enter_context(
                    (self._folder / f"{len(self.series)}.series").open("w+b")
                )
                self.series[name] = Series(file, len(values[0]), is_path)
            self.series[name].add(t_s, values)
