"""Time polar_nav against KF-GINS, python-ins and rosbags, on real and simulated data.

    python benchmarks/speed.py --recordings FOLDER --kf-gins PATH/bin/KF-GINS

docs/performance.md explains the figures.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import yaml
from peers import (
    RATE_HZ,
    Accuracy,
    Flight,
    Process,
    add_peer_arguments,
    fastest,
    kf_gins_engine_share,
    wants_pyins,
)
from real_speed import NAMES, real_engines
from recordings import CASES
from rosbags.rosbag2 import Reader, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from polar_nav.io.bags.export import write_bag_recording
from polar_nav.io.tables.csv_export import write_csv_recording

# Ten minutes of cruise and turns, at a latitude where the peers work too.
_LEGS = [
    {"duration": 200},
    {"duration": 100, "turn": 90, "climb": 300, "speed": 220},
    {"duration": 200},
    {"duration": 100, "turn": -90, "climb": -300, "speed": 200},
]
_START = {"position": [45, 10, 8000], "course": 30, "speed": 200, "seed": 1}
_PARTS = ("recordings", "flight", "files")
_NOTHING = Process(0, 0.0, 0.0, 0.0)
_PYINS_STEP_S = 1.0  # the longest covariance step that it advises, and so its fastest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_peer_arguments(parser)
    parser.add_argument("--minutes", type=int, default=60, help="a multiple of 10 (default 60)")
    parser.add_argument("--runs", type=int, default=3, help="runs of each timing (default 3)")
    parser.add_argument("--recordings", type=Path, metavar="FOLDER", help="the public recordings")
    parser.add_argument("--names", nargs="+", choices=CASES, default=NAMES, metavar="RECORDING")
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=_PARTS)
    args = parser.parse_args()

    if "recordings" in args.parts and args.recordings:
        real_engines(args.recordings, args.names, args.kf_gins, args.runs)
    elif "recordings" in args.parts:
        print("The real recordings are left out: --recordings adds them.")
    if not {"flight", "files"} & set(args.parts):
        return
    flight = Flight(_START | {"legs": _LEGS, "repeat": max(args.minutes // 10, 1)})
    short = Flight(_START | {"legs": [{"duration": 5}]})
    print(f"\n{flight.simulation.duration_s / 60:g} min at {RATE_HZ} Hz, with fixes at 1 Hz")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        kf_gins = engines(flight, short, folder, args) if "flight" in args.parts else None
        if "files" in args.parts:
            replays(flight, short, folder, kf_gins, args.runs)


def engines(
    flight: Flight, short: Flight, folder: Path, args: argparse.Namespace
) -> Process | None:
    """Print the engines' table, and return KF-GINS's whole process."""
    short.run_polar_nav()  # compiles or loads the kernels
    config = flight.write_kf_gins(folder) if args.kf_gins else None
    # Our runs are short enough to catch a machine's slow or fast spell, so there are many of
    # them, spread between KF-GINS's.
    ours: dict[str, list] = {"auto": [], "paper": []}
    processes = []
    for _ in range(args.runs):
        for states in [*ours] * 5:
            ours[states].append(flight.run_polar_nav(states))
        if config:
            processes.append(fastest(1, args.kf_gins, config))
    ours_s = {states: median(elapsed_s for elapsed_s, _ in runs) for states, runs in ours.items()}

    def row(name: str, elapsed_s: float, accuracy: Accuracy) -> None:
        ratios = "".join(f"{elapsed_s / each_s:13.1f}" for each_s in ours_s.values())
        print(
            f"{name:17}{1e6 * elapsed_s / len(flight.batch.imu):12.2f}{ratios}"
            f"{accuracy.position_rms_m:17.4f}{accuracy.attitude_rms_arcmin:17.4f}"
        )

    print(f"\n{'Engine':18}µs a sample   times auto  times paper  position RMS, m  attitude RMS, ′")
    for states, runs in ours.items():
        row(f"polar_nav, {states}", ours_s[states], runs[0][1])
    if wants_pyins(args):
        short.run_pyins(_PYINS_STEP_S)
        row("python-ins", *flight.run_pyins(_PYINS_STEP_S))
    if not config:
        return None
    cpu_s = median(process.cpu_s for process in processes)
    accuracy = flight.kf_gins_accuracy(folder)
    if share := kf_gins_engine_share(args.kf_gins, config, cpu_s):
        row("KF-GINS", share * cpu_s, accuracy)
        print(f"KF-GINS's engine is {share:.0%} of its processor time.")
    else:
        row("KF-GINS", cpu_s, accuracy)
        print("KF-GINS's time INCLUDES its files: separating them needs a working perf.")
    return min(processes, key=lambda process: process.wall_s)


def replays(
    flight: Flight, short: Flight, folder: Path, kf_gins: Process | None, runs: int
) -> None:
    params = folder / "params.yaml"
    params.write_text(yaml.safe_dump({"/**": {"ros__parameters": flight.settings.given}}))

    def replay(name: str, source: Path) -> Process:
        command = ["polar_nav.cli", "replay", source, "-o", folder / "out.csv", "--params", params]
        # One more run, since the first may have kernels to compile.
        return row(name, fastest(runs + 1, sys.executable, "-m", *command))

    def row(name: str, process: Process) -> Process:
        peak = f"{process.peak_mb:9.0f}" if process.peak_mb else ""
        print(f"{name:28}{process.wall_s:8.2f}{process.cpu_s:8.2f}{peak}")
        return process

    write_csv_recording(folder / "csv", flight.simulation.batches())
    write_bag_recording(folder / "short.mcap", short.simulation.batches())
    write_bag_recording(folder / "zstd.mcap", flight.simulation.batches())
    bags = {"zstd": folder / "zstd.mcap", "plain": uncompressed(folder / "zstd.mcap")}

    print("\nWith files                   wall, s  CPU, s  peak MB")
    start_up = replay("replay of 5 s (start-up)", folder / "short.mcap")
    from_csv = replay("replay from CSV", folder / "csv")
    from_mcap = {name: replay(f"replay from {name} MCAP", path) for name, path in bags.items()}
    if kf_gins:
        row("KF-GINS", kf_gins)
    iterations = {
        name: row(f"rosbags over {name} MCAP", min(iterate(path) for _ in range(runs)))
        for name, path in bags.items()
    }

    def ratio(name: str, top: Process, bottom: Process, aside: Process = _NOTHING) -> None:
        wall = (top.wall_s - aside.wall_s) / bottom.wall_s
        print(f"{name:44}{wall:8.2f}{(top.cpu_s - aside.cpu_s) / bottom.cpu_s:8.2f}")

    print(f"\n{'Ratio':44}    wall     CPU")
    if kf_gins:
        ratio("KF-GINS / replay from CSV", kf_gins, from_csv)
    for name in bags:
        ratio(f"{name} MCAP, start-up aside / rosbags", from_mcap[name], iterations[name], start_up)


def uncompressed(path: Path) -> Path:
    """Copy a bag without compression, as `ros2 bag record` writes it by default."""
    copy, types = path.with_name("plain"), get_typestore(Stores.ROS2_JAZZY)
    with (
        Reader(path) as reader,
        Writer(copy, version=9, storage_plugin=StoragePlugin.MCAP) as writer,
    ):
        topics = {
            c.id: writer.add_connection(c.topic, c.msgtype, typestore=types)
            for c in reader.connections
        }
        for connection, log_ns, raw in reader.messages():
            writer.write(topics[connection.id], log_ns, raw)
    return copy / "plain.mcap"


def iterate(path: Path) -> Process:
    """Time rosbags' loop over the raw messages, without its import or its opening of the file."""
    with Reader(path) as reader:
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        for _ in reader.messages():
            pass
        return Process(0, time.perf_counter() - wall_s, time.process_time() - cpu_s, 0.0)


if __name__ == "__main__":
    main()
