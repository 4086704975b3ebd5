"""The series as compressed text that fits a budget. data.js reads it back."""

import base64
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from polar_nav.core.algebra.vectors import Array
from polar_nav.report.explorer.series import Detail, Series
from polar_nav.report.review.spans import Span, joined

_COARSE_BINS, _FINE_BINS = 40_000, 20_000  # at most, over the run and over all the windows
_WINDOW_S = 10.0  # on each side of a moment
_MOST_WINDOWS = 40
_TIME_QUANTUM_S = 1e-3
_PATH_QUANTA = (1e-7, 2e-7, 0.02, 0.02)  # latitude, longitude, and the point on the map
_GAP_STEPS = 3.0

# Of a float32's 23 bits of fraction, how many are dropped. Four digits are left, or six of these.
_DROPPED_BITS = 11
_FINER = {"motion": 4, "learnt": 6}


class Packed(NamedTuple):
    text: str
    layout: dict[str, Any]


def compressed_text(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 6)).decode()


def packed(
    traces: Mapping[str, Series],
    duration_s: float,
    moments_s: Sequence[float],
    on_map: Callable[[Array], Array],
    budget: int,
) -> Packed:
    """Return the finest data whose text fits the budget. The first `moments_s` matter most."""
    windows = joined([Span(t - _WINDOW_S, t + _WINDOW_S) for t in moments_s[:_MOST_WINDOWS]])
    windows_s, share = sum(w.end_s - w.start_s for w in windows), 1.0
    while True:
        coarse_s = max(duration_s / (share * _COARSE_BINS), _TIME_QUANTUM_S)
        fine_s = min(max(windows_s / (share * _FINE_BINS), _TIME_QUANTUM_S), coarse_s)
        result = _packed(traces, Detail(coarse_s, fine_s, windows), on_map)
        if len(result.text) <= budget or share * _COARSE_BINS < 1.0:
            return result
        share *= 0.9 * budget / len(result.text)


def _packed(
    traces: Mapping[str, Series], detail: Detail, on_map: Callable[[Array], Array]
) -> Packed:
    layout, data = [], bytearray()
    for name, series in traces.items():
        t_s, values = series.thinned(detail)
        if series.is_path:
            values = np.hstack([values, on_map(values)])
            forms = [{"quantum": quantum} for quantum in _PATH_QUANTA]
        else:
            forms = [{"dropped": _FINER.get(name.split()[0], _DROPPED_BITS)}] * values.shape[1]
        forms = [{"quantum": _TIME_QUANTUM_S}, *forms]
        for column, form in zip([t_s, *values.T], forms, strict=True):
            data += _steps(_integers(column, **form))
        usual_s = float(np.percentile(np.diff(t_s), 75)) if len(t_s) > 1 else 0.0
        gap_s = max(series.longest_step_s or 0.0, _GAP_STEPS * max(usual_s, detail.coarse_s))
        layout.append({"name": name, "count": len(t_s), "columns": forms, "gap": gap_s})
    windows = [window[:2] for window in detail.windows]
    steps = {"coarse": detail.coarse_s, "fine": detail.fine_s, "windows": windows}
    return Packed(compressed_text(bytes(data)), {"series": layout, "detail": steps})


def _integers(column: Array, quantum: float = 0.0, dropped: float = 0) -> np.ndarray:
    """Return multiples of a quantum, or else the leading bits of each float32."""
    if quantum:
        return np.round(np.nan_to_num(column) / quantum).astype(np.int64)
    bits = np.where(np.isnan(column), np.nan, column).astype(np.float32).view(np.uint32)
    return (bits.astype(np.int64) + (1 << int(dropped) - 1)) >> int(dropped)


def _steps(integers: np.ndarray) -> bytes:
    """Small steps, with the sign as their lowest bit and their bytes in planes, compress well."""
    steps = np.diff(integers, prepend=0).clip(-(2**31), 2**31 - 1)
    return ((steps << 1) ^ (steps >> 63)).astype("<u4").view(np.uint8).reshape(-1, 4).T.tobytes()
