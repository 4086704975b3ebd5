"""The part of speed.py that times the engines on real recordings, as users run them."""

import math
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from kf_gins import RESULT, TUNINGS, Inputs
from peers import OUTPUT_HZ, fastest, kf_gins_engine_share
from recordings import CASES, Run

from polar_nav import Batch, Fix, Navigator, Settings
from polar_nav.io.recording import open_recording

NAMES = ("rtk_car", "fixed_wing", "arducopter")
_OURS_PER_RUN = 3  # ours are short enough to catch a machine's slow spell


class Costs(NamedTuple):
    """The least processor time per IMU sample, in µs."""

    positions: float
    every_sensor: float
    kf_gins: float


def real_engines(folder: Path, names: Sequence[str], binary: Path | None, runs: int) -> None:
    print(f"{'':18}{'µs a sample':^36}{'KF-GINS over ours':^26}".rstrip())
    print(f"{'Recording':18}  positions  every sensor    KF-GINS   positions  every sensor")
    table = []
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            table.append(_costs(folder / name, binary, runs, Path(scratch)))
        _print(name, table[-1])
    _print("Geometric mean", Costs(*map(geometric_mean, zip(*table, strict=True))))


def _print(name: str, costs: Costs) -> None:
    ours, every, theirs = costs
    ratios = (
        "" if math.isnan(theirs) else f"{theirs:11.2f}{theirs / ours:12.2f}{theirs / every:14.2f}"
    )
    print(f"{name:18}{ours:11.2f}{every:14.2f}{ratios}", flush=True)


def _costs(path: Path, binary: Path | None, runs: int, scratch: Path) -> Costs:
    settings = Settings(CASES[path.name].set_up | {"frequency": OUTPUT_HZ})
    with open_recording(path, settings) as recording:
        batches = list(recording.batches())
    fixes = [_fixes_alone(batch) for batch in batches]
    config = Inputs(Run(path, settings.given), scratch).config(TUNINGS[0]) if binary else None
    positions, every_sensor, processes_s = [], [], []
    for _ in range(runs):
        for _ in range(_OURS_PER_RUN):
            positions.append(_cost_us(settings, fixes))
            every_sensor.append(_cost_us(settings, batches))
        if config:
            processes_s.append(fastest(1, binary, config).cpu_s)
    if not (binary and config):
        return Costs(min(positions), min(every_sensor), math.nan)
    samples = (scratch / RESULT).read_bytes().count(b"\n")
    if not (share := kf_gins_engine_share(binary, config, min(processes_s))):
        print("KF-GINS's time INCLUDES its files: separating them needs a working perf.")
    return Costs(min(positions), min(every_sensor), 1e6 * (share or 1) * min(processes_s) / samples)


def _fixes_alone(batch: Batch) -> Batch:
    kept = [k for k, aid in enumerate(batch.aids) if isinstance(aid, Fix)]
    arrival = None if batch.arrival is None else [batch.arrival[k] for k in kept]
    return Batch(batch.imu, [batch.aids[k] for k in kept], arrival)


def _cost_us(settings: Settings, batches: Sequence[Batch]) -> float:
    start_s = time.process_time()
    navigator = Navigator(settings)
    for batch in batches:
        navigator.process(batch)
    return 1e6 * (time.process_time() - start_s) / sum(len(batch.imu) for batch in batches)
