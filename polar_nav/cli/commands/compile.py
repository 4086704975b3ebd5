"""Compile the filter now, so that no first run has to.

This is for system and container images. Run it as the user that runs the node, or as root with the
NUMBA_CACHE_DIR that the node will have. The folder may then be read-only.
"""

import argparse

from polar_nav.errors import OutputError, PolarNavError

_NO_FOLDER = "No folder for the compiled filter can be written. Set XDG_CACHE_HOME."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(args: argparse.Namespace) -> int:
    from polar_nav.cli.progress import announce
    from polar_nav.compiling.entry_points import dispatchers
    from polar_nav.core.algebra import jit
    from polar_nav.navigation.warm_up import load, warm_up

    if not jit.HAVE_NUMBA:
        raise PolarNavError(
            "Compiling needs numba, which is not installed or is off by NUMBA_DISABLE_JIT. "
            "Run: python3 -m pip install numba"
        )
    if jit.CACHE_FOLDER is None and not load():
        raise OutputError(_NO_FOLDER)
    warm_up(announce)
    _call_the_smoother()
    paths = [cache and cache.path for each, cache in dispatchers.items() if each.signatures]
    if not all(paths):
        raise OutputError(_NO_FOLDER if jit.CACHE_FOLDER is None else "The code could not be kept.")
    folders = sorted({str(path.parent) for path in paths if path})
    print(f"The compiled filter is in {' and '.join(folders)}")
    return 0


def _call_the_smoother() -> None:
    """The node does not need it, so `warm_up` leaves it out."""
    import numpy as np

    from polar_nav import Batch, Smoother

    at_rest = np.array([[t, 0, 0, 0, 0, 0, 9.8] for t in np.arange(100) * 0.01])
    with Smoother({"initial.position": [0, 0, 0], "initial.attitude_deg": [0, 0, 0]}) as smoother:
        smoother.process(Batch(at_rest))
        list(smoother.results())
