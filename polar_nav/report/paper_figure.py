"""The paper's figures 3 and 4: four differences against time, for each handling of the switch."""

import numpy as np
from matplotlib.figure import Figure

from polar_nav.report import style
from polar_nav.sim.paper import Trial
from polar_nav.sim.switch_experiment import QUANTITIES

_COLOURS = {"reset": style.RED, "keep": style.ORANGE, "transform": style.BLUE}
_PANELS = (0, 1, 3, 2)  # the paper draws the gyros before the accelerometers
_BINS = 500


def departure_figure(trial: Trial) -> Figure:
    """The scale is logarithmic, because the curves lie up to nine decades apart."""
    figure = Figure(figsize=(12.4, 6.4), constrained_layout=True)
    panels = figure.subplots(2, 2, sharex=True)
    for handling, colour in _COLOURS.items():
        departure = trial.by_handling[handling]
        switch_s = departure.switch_s[0]
        after = departure.t_s >= switch_s
        starts = np.unique(np.linspace(0, after.sum() - 1, _BINS).astype(int))
        peaks = np.maximum.reduceat(departure.sizes[after], starts)
        for ax, k in zip(panels.flat, _PANELS, strict=True):
            values = np.where(peaks[:, k] > 0.0, peaks[:, k], np.nan)
            ax.semilogy(departure.t_s[after][starts] / 60.0, values, color=colour, label=handling)
    for ax, letter, k in zip(panels.flat, "abcd", _PANELS, strict=True):
        ax.axvline(switch_s / 60.0, color=style.PURPLE, linestyle="--", lw=0.9, label="switch")
        ax.set(title=f"({letter}) {QUANTITIES[k]}", xlim=(0.0, departure.t_s[-1] / 60.0))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
    for ax in panels[1]:
        ax.set_xlabel("time, min")
    panels[0, 0].legend(loc="upper left")
    return figure
