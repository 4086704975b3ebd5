"""The `polar-nav` command. Subcommands import their libraries only when they run."""

import argparse
import atexit
import gc
import importlib
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from polar_nav import __version__
from polar_nav.errors import PolarNavError

COMMANDS = ("demo", "replay", "inspect", "simulate", "relocate", "reproduce", "compile")
_PACKAGES = {"yaml": "PyYAML", "PIL": "Pillow"}  # where pip's name is not the module's


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="polar-nav", description="IMU and GNSS fusion anywhere on Earth, the poles included."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"polar_nav.cli.commands.{name}")
        description = module.__doc__ or ""
        command = commands.add_parser(
            name, help=description.partition("\n")[0], description=description
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        _own_the_process()
    args = _parsed(argv)
    try:
        with _termination_as_interrupt():
            return int(args.run(args))
    except PolarNavError as error:
        print(f"polar-nav: error: {error}", file=sys.stderr)
        return 1
    except ModuleNotFoundError as error:
        if (error.name or "polar_nav").startswith("polar_nav"):
            raise
        print(f"polar-nav: error: {_how_to_install(str(error.name))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt as interrupt:
        print("polar-nav: interrupted. No unfinished output was kept.", file=sys.stderr)
        return 128 + (interrupt.args[0] if interrupt.args else signal.SIGINT)
    except BrokenPipeError:
        # The reader has gone, as after `| head`. Python would fail again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _parsed(argv: Sequence[str] | None) -> argparse.Namespace:
    """Parse the arguments, letting further inputs stand after the flags."""
    parser = build_parser()
    words = list(sys.argv[1:] if argv is None else argv)
    args, rest = parser.parse_known_args(words)
    if rest and (not hasattr(args, "inputs") or any(word.startswith("-") for word in rest)):
        parser.parse_args(words)  # which names them, and exits
    if rest:
        args.inputs += map(Path, rest)
    return args


def _how_to_install(module: str) -> str:
    """A rosdep install lacks the libraries that rosdep has no key for."""
    library = module.partition(".")[0]
    package = _PACKAGES.get(library, library)
    return f"This needs {package}, which is not installed. Run: python3 -m pip install {package}"


def _own_the_process() -> None:
    """Settings for the whole process, which a caller with its own `argv` is spared."""
    # An ASCII terminal must not turn a degree sign or a file's name into a crash.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Our matrices are small, and BLAS's idle threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Collecting among numba's objects, as they are imported and again at exit, costs
    # tenths of a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Let SIGTERM and SIGHUP unwind the stack as Ctrl-C does, which removes unfinished outputs."""

    def interrupt(number: int, _: object) -> None:
        raise KeyboardInterrupt(number)

    numbers = [
        number
        for number in signal.Signals
        if number.name in ("SIGTERM", "SIGHUP")
        and signal.getsignal(number) == signal.SIG_DFL
        and threading.current_thread() is threading.main_thread()
    ]
    for number in numbers:
        signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
