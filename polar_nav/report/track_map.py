"""The map of the track: about a pole where that fits, and about the track otherwise."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from polar_nav.core.layouts import COASTING, FRAME_NAMES
from polar_nav.navigation.settings.values import Settings
from polar_nav.report import style
from polar_nav.report.digest import Digest
from polar_nav.sim.ellipsoid import E2, RADIUS_M, Array, enu_axes
from polar_nav.sim.truth import Rows

_SIZE_IN, _POINTS_PER_IN = 6.2, 72.0
_MAX_POINTS = 5000
_ICE, _GRATICULE = "#f1f7fc", "#bfd2e3"

_LABEL = {"color": style.MUTED, "ha": "center", "va": "center", "size": 8, "zorder": 1.5}
_CLEARING = {"facecolor": _ICE, "edgecolor": "none", "pad": 1.0}


class _Projection:
    """Azimuthal equidistant, in metres that are true at the centre."""

    def __init__(self, lat_deg: float, lon_deg: float) -> None:
        self._axes = enu_axes(lat_deg, lon_deg)
        w = 1.0 - E2 * math.sin(math.radians(lat_deg)) ** 2
        self.radii_m = RADIUS_M / math.sqrt(w) * np.array([1.0, (1.0 - E2) / w])

    def __call__(self, lat_deg: Array, lon_deg: Array) -> Array:
        local = enu_axes(lat_deg, lon_deg)[..., 2, :] @ self._axes.T
        angle = np.arctan2(np.hypot(local[..., 0], local[..., 1]), local[..., 2])
        return local[..., :2] / np.sinc(angle / math.pi)[..., None] * self.radii_m

    def inverse(self, xy_m: Array) -> tuple[Array, Array]:
        level = xy_m / self.radii_m
        angle = np.linalg.norm(level, axis=-1, keepdims=True)
        local = np.concatenate([level * np.sinc(angle / math.pi), np.cos(angle)], -1)
        return _lat_lon_deg(local @ self._axes)


def track_map(digest: Digest, settings: Settings) -> tuple[Figure, str, Callable[[Array], Array]]:
    """Return the map, a caption, and the way from latitude and longitude to its SVG's points."""
    rows = digest.rows.rows()
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, _MAX_POINTS).astype(int))]
    up = enu_axes(rows["lat"], rows["lon"])[:, 2]
    size_deg = math.degrees(np.linalg.norm(np.ptp(up, axis=0)))
    pole_deg = math.copysign(90.0, up[:, 2].mean())
    reach_deg = float(np.abs(pole_deg - rows["lat"]).max())
    switch_deg = settings["frame.enter_latitude"], settings["frame.leave_latitude"]
    parallels = sorted(set(switch_deg)) if settings["frame.mode"] == "auto" else []

    figure = Figure(figsize=(_SIZE_IN, _SIZE_IN))
    if reach_deg < min(60.0, max(2.5 * size_deg, 1e-4)):
        ax = figure.add_axes((0.0, 0.06, 1.0, 0.94))
        projection, unit_m = _Projection(pole_deg, 0.0), 1.0
        _polar_graticule(ax, projection, pole_deg, max(1.08 * reach_deg, 1e-5), parallels)
        caption = f"Azimuthal equidistant, about the {'North' if pole_deg > 0 else 'South'} Pole"
    else:
        ax = figure.add_axes((0.12, 0.14, 0.84, 0.84))
        lat, lon = map(float, _lat_lon_deg(up.mean(0)))
        projection, unit_m = _Projection(lat, lon), 1e3 if size_deg > 0.03 else 1.0
        _local_graticule(ax, projection, rows, lon, unit_m, parallels)
        caption = f"Local plane about {_lat_text(round(lat, 5))} {_lon_text(round(lon, 5))}"
    ax.set_aspect("equal")
    _draw_track(ax, digest, rows, projection, unit_m)
    figure.legend(loc="lower center", ncol=6, columnspacing=1.2, handlelength=1.3)
    ax.apply_aspect()

    def on_map(places_deg: Array) -> Array:
        pixels = ax.transData.transform(projection(*places_deg.T) / unit_m)
        return (pixels / figure.dpi * [1.0, -1.0] + [0.0, _SIZE_IN]) * _POINTS_PER_IN

    return figure, caption, on_map


def _draw_track(
    ax: Axes, digest: Digest, rows: Rows, projection: _Projection, unit_m: float
) -> None:
    xy = projection(rows["lat"], rows["lon"]) / unit_m

    def stretch(chosen: np.ndarray, label: str, colour: str, width: float) -> None:
        if chosen.any():
            joined = chosen | np.r_[False, chosen[:-1]]
            line = np.where(joined[:, None], xy, np.nan).T
            ax.plot(*line, color=colour, linewidth=width, solid_capstyle="round", label=label)

    def dots(points: Array, label: str, marker: str, face: str, edge: str) -> None:
        ax.plot(*points.T, marker, mfc=face, mec=edge, ms=7, mew=1.4, label=label, zorder=5)

    stretch(rows["status"] == COASTING, "no fixes", "#ffc857", 8.0)
    for frame, name in enumerate(FRAME_NAMES):
        stretch(rows["frame"] == frame, f"{name} frame", style.FRAME_COLOURS[frame], 2.2)
    if digest.switches:
        lat, lon = np.array([(row["lat"], row["lon"]) for row in digest.switches]).T
        dots(projection(lat, lon) / unit_m, "switch", "D", "white", style.PURPLE)
    dots(xy[:1], "start", "o", "white", style.INK)
    dots(xy[-1:], "end", "s", style.INK, "white")


def _polar_graticule(
    ax: Axes, projection: _Projection, pole_deg: float, reach_deg: float, parallels: list[float]
) -> None:
    sign = pole_deg / 90.0
    metres_per_deg = math.radians(projection.radii_m[0])
    edge_m = reach_deg * metres_per_deg
    ax.set_axis_off()
    ax.set(xlim=(-1.17 * edge_m, 1.17 * edge_m), ylim=(-1.1 * edge_m, 1.1 * edge_m))
    ax.add_patch(Circle((0, 0), edge_m, facecolor=_ICE, edgecolor=style.MUTED, linewidth=0.8))

    def place(from_pole_deg: float, lon_deg: float) -> Array:
        return projection(np.array(sign * (90.0 - from_pole_deg)), np.array(lon_deg))

    for lon in range(-150, 181, 30):
        x, y = place(reach_deg, lon)
        ax.plot([0, x], [0, y], color=_GRATICULE, linewidth=0.6)
        ax.text(1.09 * x, 1.05 * y, _lon_text(lon), _LABEL)
    for ring in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0.0, reach_deg):
        if 0.0 < ring < 0.97 * reach_deg:
            ax.add_patch(Circle((0, 0), ring * metres_per_deg, fill=False, ec=_GRATICULE, lw=0.6))
            x, y = place(ring, 15.0)
            ax.text(x, y, _lat_text(round(sign * (90.0 - ring), 7)), _LABEL, bbox=_CLEARING)
    for lat in parallels:
        if 90.0 - lat < reach_deg:
            radius_m = (90.0 - lat) * metres_per_deg
            dashes = {"ec": style.PURPLE, "ls": (0, (4, 4)), "lw": 0.7}
            ax.add_patch(Circle((0, 0), radius_m, fill=False, **dashes))
    ax.plot(0, 0, "+", color=style.INK, markersize=11, markeredgewidth=1.0, zorder=4)

    bar_m = MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(0.0, 0.6 * edge_m)[1]
    x, y = -1.1 * edge_m, -1.03 * edge_m
    ax.plot([x, x + bar_m], [y, y], color=style.INK, linewidth=2.0, solid_capstyle="butt")
    ax.text(x + bar_m / 2.0, y + 0.04 * edge_m, style.length_text(bar_m), _LABEL)


def _local_graticule(
    ax: Axes,
    projection: _Projection,
    rows: Rows,
    centre_lon_deg: float,
    unit_m: float,
    parallels: list[float],
) -> None:
    xy_m = projection(rows["lat"], rows["lon"])
    half_m = max(0.56 * np.ptp(xy_m, axis=0).max(), 1.0)
    centre_m = (xy_m.min(0) + xy_m.max(0)) / 2.0
    x, y = ((middle + np.linspace(-half_m, half_m, 80)) / unit_m for middle in centre_m)
    lat, lon = projection.inverse(np.stack(np.meshgrid(x, y), -1) * unit_m)
    unit = "m" if unit_m == 1.0 else "km"
    ax.set(xlim=x[[0, -1]], ylim=y[[0, -1]], xlabel=f"east, {unit}", ylabel=f"north, {unit}")
    ax.axhspan(y[0], y[-1], color=_ICE, zorder=0)

    if unit_m > 1.0:
        ax.grid(False)
        offset = (lon - centre_lon_deg + 180.0) % 360.0 - 180.0
        lon = np.ma.masked_where(np.abs(offset) > 160.0, centre_lon_deg + offset)
        left = np.column_stack([np.full_like(y, x[5]), y])
        top = np.column_stack([x, np.full_like(x, y[-3])])
        for field, text, edge, places in (
            (lat, _lat_text, lat[:, 5], left),
            (lon, _lon_text, lon[-3], top),
        ):
            levels = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(field.min(), field.max())
            ax.contour(
                x, y, field, levels, colors=_GRATICULE, linewidths=0.6, linestyles="-", zorder=1
            )
            for level in levels:
                for k in np.flatnonzero(
                    np.diff(np.sign(np.ma.filled(edge, np.nan) - level)) ** 2 > 0
                )[:1]:
                    if 4 < k < len(edge) - 6:
                        east, north = places[k : k + 2].mean(0)
                        ax.text(east, north, text(level), _LABEL, bbox=_CLEARING)
    seen = [each for each in parallels if np.abs(lat).min() < each < np.abs(lat).max()]
    if seen:
        ax.contour(x, y, np.abs(lat), seen, colors=style.PURPLE, linewidths=0.7, linestyles="--")


def _lat_lon_deg(direction: Array) -> tuple[Array, Array]:
    x, y, z = np.moveaxis(direction, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def _lat_text(lat_deg: float) -> str:
    return f"{abs(lat_deg):.9g}°" + ("N" if lat_deg > 0 else "S" if lat_deg < 0 else "")


def _lon_text(lon_deg: float) -> str:
    lon_deg = round((lon_deg + 180.0) % 360.0 - 180.0, 7)
    side = "" if lon_deg % 180.0 == 0.0 else "E" if lon_deg > 0 else "W"
    return f"{abs(lon_deg):.9g}°{side}"
