"""The report's plots against time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from polar_nav.core.output.layouts import ALIGNING, COASTING
from polar_nav.navigation.settings.units import DEG_H_RAD_S, MICRO_G_M_S2
from polar_nav.report import style
from polar_nav.report.comparison import Comparison
from polar_nav.report.digest import Digest
from polar_nav.report.thinning import envelope
from polar_nav.sim.ellipsoid import Array
from polar_nav.sim.truth import BIASES, VELOCITY, columns

_ENU = ("east", "north", "up")
_WIDTH_IN, _PANEL_IN = 6.2, 2.07


class Charts:
    """Each method returns a figure of stacked panels, marked with switches and outages."""

    def __init__(self, digest: Digest, comparison: Comparison | None) -> None:
        self._digest = digest
        self._comparison = comparison
        self._rows = digest.rows.rows()
        self._start_s, span_s = self._rows["t"].min(), np.ptp(self._rows["t"])
        units = (("h", 3600.0), ("min", 60.0), ("s", 1.0))
        self._unit, self._unit_s = units[0 if span_s > 10_800.0 else 1 if span_s > 900.0 else 2]
        self._t = self._time(self._rows["t"])
        self._end = max(span_s, 1e-3) / self._unit_s
        self._aligned = self._rows["status"] != ALIGNING
        if not self._aligned.any():
            self._aligned[:] = True

    def motion(self) -> Figure:
        rows = self._rows
        titles = ("Heading, °", "Height, m", "Speed, m/s")
        figure, (heading, height, speed) = self._panels(*titles, first_height=2.2)
        low_deg = _quietest_angle_deg(columns(rows, ("grid_heading", "true_heading")))
        for name, colour, width in (("grid", style.PURPLE, 2.4), ("true", style.ORANGE, 1.4)):
            angle = (rows[f"{name}_heading"] - low_deg) % 360.0 + low_deg
            angle[1:][np.abs(np.diff(angle)) > 300.0] = np.nan  # no line across the wrap
            self._curve(heading, angle, colour, name, linewidth=width)
        heading.set(yticks=range(0, 721, 45), ylim=(low_deg - 8.0, low_deg + 368.0))
        if np.isnan(rows["grid_heading"]).all():
            place = {"transform": heading.transAxes, "ha": "center", "color": style.MUTED}
            heading.text(0.5, 0.5, "Heading was never found.", place)
        heading.yaxis.set_major_formatter(lambda angle, _: f"{angle % 360:g}")
        self._curve(height, rows["alt"], style.BLUE)
        self._curve(speed, np.linalg.norm(columns(rows, VELOCITY), axis=1), style.BLUE)
        return _with_legends(figure)

    def sigmas(self) -> Figure:
        figure, (position, heading) = self._panels("Position sigma, m", "Heading sigma, °")
        for name, colour in zip(_ENU, style.AXIS_COLOURS, strict=True):
            self._curve(position, self._rows[f"std_{name[0]}"], colour, name)
        self._curve(heading, self._rows["std_heading"], style.PURPLE)
        for ax in (position, heading):
            _log_scale(ax)
        return _with_legends(figure)

    def biases(self) -> Figure:
        values = columns(self._rows, BIASES)
        figure, panels = self._panels("Gyro bias, °/h", "Accelerometer bias, µg")
        for k, unit in enumerate(np.repeat([DEG_H_RAD_S, MICRO_G_M_S2], 3)):
            ax, colour = panels[k // 3], style.AXIS_COLOURS[k % 3]
            self._curve(ax, values[:, k] / unit, colour, "xyz"[k % 3])
            if self._comparison and np.isfinite(self._comparison.true_biases).any():
                true = self._comparison.true_biases[:, k] / unit
                every = max(len(true) // 100, 1)
                label = "truth" if k % 3 == 2 else None
                ax.plot(self._t[::every], true[::every], ":", color=colour, label=label)
        return _with_legends(figure)

    def innovations(self) -> Figure:
        accepted, rejected = self._digest.accepted.rows(), self._digest.rejected.rows()
        figure, (size, ratio) = self._panels(
            "Fix less prediction, m", "The same, in predicted sigmas"
        )
        t = self._time(accepted["t"])
        sigmas = accepted["residual"] / accepted["std"]
        # The first fix after an outage would flatten all the others.
        limit_m = 2.0 * np.nanpercentile(np.append(np.abs(accepted["residual"]), 0.0), 99.5)
        residual_m = accepted["residual"].clip(-limit_m, limit_m)
        for k in (2, 1, 0):
            for ax, values in ((size, residual_m), (ratio, sigmas)):
                # One path of round caps is a tenth the size of as many markers.
                x, y = (np.repeat(each, 3) for each in envelope(t, values[:, k], 2000))
                x[1::3] += 1e-4 * self._end
                y[2::3] = np.nan
                ax.plot(x, y, c=style.AXIS_COLOURS[k], lw=1.6, solid_capstyle="round", snap=False)
        for ax in (size, ratio):
            for name, colour in zip(_ENU, style.AXIS_COLOURS, strict=True):
                ax.plot([], [], ".", color=colour, label=name)
            if len(rejected):
                t, top = self._time(rejected["t"]), np.full(len(rejected), 0.96)
                by_height = ax.get_xaxis_transform()
                ax.plot(t, top, "x", c=style.RED, ms=4.5, label="rejected", transform=by_height)
            ax.margins(y=0.12)
        return _with_legends(figure)

    def attitude(self) -> Figure:
        figure, panels = self._panels("Roll, °", "Pitch, °")
        for ax, name in zip(panels, ("roll", "pitch"), strict=True):
            self._curve(ax, self._rows[name], style.BLUE)
        return figure

    def errors(self, comparison: Comparison) -> Figure:
        rows = self._rows
        figure, (position, heading) = self._panels("Position error, m", "Heading error, °")
        level_m = np.hypot(rows["std_e"], rows["std_n"])
        self._band(position, 3.0 * level_m / np.sqrt(2.0), comparison.position_error_m, 99.5)
        for k, name in enumerate(_ENU):
            self._curve(position, comparison.position_error_m[:, k], style.AXIS_COLOURS[k], name)
        error_deg = np.where(self._aligned, comparison.heading_error_deg, np.nan)
        self._band(heading, 3.0 * rows["std_heading"], error_deg, 95.0)
        self._curve(heading, error_deg, style.PURPLE)
        return _with_legends(figure)

    def _band(self, ax: Axes, bound: Array, errors: Array, percentile: float) -> None:
        """Shade ±bound, and scale the panel to the settled part of the run."""
        t, edge = envelope(self._t, bound, 300)
        ax.fill_between(t, -edge, edge, color=style.BLUE, alpha=0.12, linewidth=0, label="±3 sigma")
        parts = [np.abs(each[self._aligned]) for each in (bound, errors)]
        parts = [each[np.isfinite(each)] for each in parts]
        limit = max((np.percentile(each, percentile) for each in parts if len(each)), default=0.0)
        if limit > 0.0:
            ax.set_ylim(-1.3 * limit, 1.3 * limit)

    def _time(self, stamps_s: Array | Sequence) -> Array:
        return (np.asarray(stamps_s, float) - self._start_s) / self._unit_s

    def _curve(
        self, ax: Axes, values: Array, colour: str, label: str | None = None, linewidth: float = 1.1
    ) -> None:
        ax.plot(*envelope(self._t, values), color=colour, label=label, linewidth=linewidth)

    def _panels(self, *titles: str, first_height: float = 1.0) -> tuple[Figure, list[Axes]]:
        height_in = _PANEL_IN * len(titles)
        figure = Figure(figsize=(_WIDTH_IN, height_in))
        top, bottom = 1.0 - 0.3 / height_in, 0.45 / height_in
        figure.subplots_adjust(left=0.1, right=0.98, top=top, bottom=bottom, hspace=0.27)
        heights = {"height_ratios": [first_height] + [1.0] * (len(titles) - 1)}
        panels = list(figure.subplots(len(titles), sharex=True, gridspec_kw=heights))
        switches = self._time([row["t"] for row in self._digest.switches])
        for ax, title in zip(panels, titles, strict=True):
            ax.set(title=title, xlim=(0.0, self._end))
            for status, fill in ((ALIGNING, style.ALIGNING_FILL), (COASTING, style.OUTAGE_FILL)):
                for start, end in self._time(self._digest.spans[status]):
                    ax.axvspan(start, end, color=fill, linewidth=0.5, zorder=0.3)
            for t in switches:
                ax.axvline(t, color=style.PURPLE, linestyle=(0, (4, 3)), linewidth=0.9)
        panels[-1].set_xlabel(f"time, {self._unit}")
        return figure, panels


def _quietest_angle_deg(angles_deg: Array) -> float:
    """Return where to cut the compass rose so that the curves wrap least."""
    known = angles_deg[np.isfinite(angles_deg)]
    cuts_deg = np.arange(0.0, 360.0, 15.0)
    return float(min(cuts_deg, key=lambda cut: (np.abs((known - cut) % 360.0 - 180.0) > 168).sum()))


def _with_legends(figure: Figure) -> Figure:
    spacing = {"columnspacing": 0.9, "handlelength": 1.1, "handletextpad": 0.4, "borderaxespad": 0}
    for ax in figure.axes:
        if ax.get_legend_handles_labels()[0]:
            ax.legend(loc="lower right", bbox_to_anchor=(1.0, 1.0), ncol=5, **spacing)
    return figure


def _log_scale(ax: Axes) -> None:
    """Use a logarithmic scale with plain labels, if the panel has anything to show on one."""
    low, high = ax.dataLim.minposy, ax.dataLim.ymax
    if 0.0 < low < high < np.inf:
        ax.set_yscale("log")
        ax.set_ylim(low / 1.5, high * 1.5)
        ax.yaxis.set_major_locator(LogLocator(subs=(1.0,) if high > 100.0 * low else (1, 2, 5)))
        ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        ax.yaxis.set_minor_formatter(NullFormatter())
