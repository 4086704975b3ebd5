"""Run the paper's two experiments, print its tables beside ours, and draw its figures.

The paper's flights are not public, so ours are simulated to its description. Each --recording is
moved to 80° for the semi-physical experiment.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from polar_nav.errors import InputError

if TYPE_CHECKING:
    from polar_nav.report.paper_tables import Table
    from polar_nav.sim.paper import Trial


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("polar_nav_paper"),
        metavar="DIR",
        help="folder for the tables, figures and report (default: polar_nav_paper)",
    )
    parser.add_argument(
        "--recording",
        dest="recordings",
        action="append",
        nargs="+",
        default=[],
        type=Path,
        metavar=("INPUT", "PARAMS"),
        help="a real recording, and optionally its parameter file; may be repeated",
    )
    parser.add_argument(
        "--flights",
        type=int,
        choices=range(1, 7),
        default=6,
        metavar="N",
        help="flights at each latitude, from 1 to 6 (default: 6)",
    )


def run(args: argparse.Namespace) -> int:
    from polar_nav.cli.progress import announce, progress_bar
    from polar_nav.io.output import output_errors
    from polar_nav.navigation.warm_up import warm_up
    from polar_nav.report import paper_tables
    from polar_nav.sim.paper import flight_trial

    with output_errors(args.output):
        args.output.mkdir(parents=True, exist_ok=True)
    warm_up(announce, messages=False)
    real = [_recording_trial(paths) for paths in args.recordings]  # first, since these can fail

    announce(f"Flying {2 * args.flights} flights of 4 h, each navigated six ways.")
    mid: list[Trial] = []
    polar: list[Trial] = []
    with progress_bar("Flying") as show:
        for number in range(1, args.flights + 1):
            for trials in (mid, polar):
                trials.append(flight_trial(number, is_polar=trials is polar))
                show((len(mid) + len(polar)) / (2 * args.flights))

    tables = [
        *paper_tables.mid_latitude_tables(mid),
        paper_tables.polar_table(polar),
        paper_tables.direction_table(mid, polar),
        *([paper_tables.recording_table(real)] if real else []),
    ]
    parts = [paper_tables.CAVEAT, *(table.text() for table in tables)]
    if not real:
        parts.append("No real recording was moved to 80°. Give yours with --recording INPUT.")
    text = "\n\n".join(parts) + "\n"
    print(text)
    figures = {
        "figure3": (mid[0], "Figure 3: flight 1 at mid-latitude, against the geographic frame"),
        "figure4": (polar[0], "Figure 4: flight 1 at 80°, against the grid frame"),
    }
    for k, trial in enumerate(real, 1):
        figures[f"figure4_recording{k}"] = trial, f"Figure 4: {trial.name}, moved to 80°"
    _write(args.output, text, tables, figures)
    return 0


def _recording_trial(paths: Sequence[Path]) -> "Trial":
    from polar_nav.io.parameters.parameter_file import load_settings
    from polar_nav.io.recording import open_recording
    from polar_nav.sim.paper import recording_trial

    if len(paths) > 2 or (len(paths) == 2 and paths[1].is_dir()):
        raise InputError(
            "--recording takes one recording and at most its parameter file. Repeat it for others."
        )
    settings = load_settings(paths[1] if len(paths) == 2 else None)
    with open_recording(paths[0], settings) as recording:
        return recording_trial(recording, settings)


def _write(
    folder: Path, text: str, tables: Sequence["Table"], figures: dict[str, tuple["Trial", str]]
) -> None:
    from polar_nav.io.output import atomic_path
    from polar_nav.report import markup, style
    from polar_nav.report.paper_figure import departure_figure
    from polar_nav.report.paper_tables import CAVEAT

    cards = [markup.card(t.title, t.note, markup.table(t.heads, t.rows)) for t in tables]
    with style.plot_style():
        for name, (trial, title) in figures.items():
            figure = departure_figure(trial)
            with atomic_path(folder / f"{name}.png") as path:
                caption = figure.suptitle(title.replace("$", r"\$"))  # a pair starts a formula
                figure.savefig(path, dpi=130)
            caption.set_text("")
            cards.append(markup.figure_card(title, "", figure, wide=True))
    title = "The paper's experiments"
    body = f"{markup.header('polar_nav', title, CAVEAT)}<main>{''.join(cards)}</main>"
    for name, content in (("tables.txt", text), ("report.html", markup.page(title, body))):
        with atomic_path(folder / name) as path:
            path.write_text(content, encoding="utf-8", errors="replace")
    print(f"Wrote tables.txt, report.html and {len(figures)} figures to {folder}")
