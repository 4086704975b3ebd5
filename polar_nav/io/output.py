"""Writing results so that a path holds a whole result or what it held before."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from polar_nav.errors import OutputError


@contextmanager
def output_errors(path: str | Path) -> Iterator[None]:
    """Report a failure of the file system as an OutputError that names `path`."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"Cannot write {path}: {error.strerror or error}.") from error


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a path to create a file or folder at, which moves to `path` if all goes well.

    It has the same name as `path` but lies in a hidden folder, because bags name their parts after
    themselves.
    """
    with output_errors(path):
        target = Path(os.path.realpath(path))
        _check_replaceable(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".partial-", dir=target.parent))
        try:
            staged = staging / target.name
            yield staged
            _check_replaceable(target)
            if staged.is_dir() and target.is_dir():
                _replace_folder(staged, target)
            else:
                staged.replace(target)
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _replace_folder(staged: Path, target: Path) -> None:
    previous = staged.with_name(staged.name + ".previous")
    try:
        target.rename(previous)
        staged.rename(target)
    finally:
        if previous.exists() and not target.exists():
            previous.rename(target)


def _check_replaceable(target: Path) -> None:
    """A folder is replaced only if it holds nothing but what an earlier run wrote."""
    if target.is_dir():
        ours = {"imu.csv", "gnss.csv", "truth.csv", "metadata.yaml", f"{target.name}.mcap"}
        others = sorted(entry.name for entry in target.iterdir() if entry.name not in ours)
        if others:
            raise OutputError(
                f"{target} is a folder that holds other files, such as {others[0]}. "
                "Choose another output path."
            )
    elif target.exists() and not target.is_file():
        raise OutputError(f"{target} is not a regular file. Choose another output path.")


def guard_inputs(outputs: Iterable[str | Path], inputs: Iterable[str | Path]) -> None:
    """Raise OutputError if an output would replace an input or another output."""
    sources = [Path(os.path.realpath(path)) for path in inputs]
    taken: list[Path] = []
    for output in outputs:
        target = Path(os.path.realpath(output))
        with output_errors(output):
            for source in sources:
                is_link = target.exists() and source.exists() and target.samefile(source)
                if is_link or source.is_relative_to(target):
                    raise OutputError(
                        f"The output {output} would replace the input {source}. "
                        "Choose another output path."
                    )
        if any(target.is_relative_to(other) or other.is_relative_to(target) for other in taken):
            raise OutputError(f"The output {output} would replace another output.")
        taken.append(target)
