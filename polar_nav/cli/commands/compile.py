"""Compile the filter now, so that no first run has to.

This is for system and container images. Run it as the user that runs the node, or give both the
same NUMBA_CACHE_DIR.
"""

import argparse

from polar_nav.errors import OutputError, PolarNavError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(args: argparse.Namespace) -> int:
    from polar_nav.cli.progress import announce
    from polar_nav.core.algebra import jit
    from polar_nav.navigation.warm_up import warm_up

    if not jit.HAVE_NUMBA:
        raise PolarNavError(
            "Compiling needs numba, which is not installed or is off by NUMBA_DISABLE_JIT. "
            "Run: python3 -m pip install numba"
        )
    if jit.CACHE_FOLDER is None:
        raise OutputError("No folder for the compiled filter can be written. Set XDG_CACHE_HOME.")
    warm_up(announce)
    _call_the_tools()
    print(f"The compiled filter is in {jit.CACHE_FOLDER}")
    return 0


def _call_the_tools() -> None:
    """The node needs neither the smoother nor the CSV parser, so `warm_up` leaves them out."""
    import numpy as np

    from polar_nav import Batch, Smoother
    from polar_nav.io.tables.compiled_numbers import parse_block

    parse_block(b"1\n", (",", "."), np.array([0]), 1, lambda column, cell: float(cell))
    at_rest = np.array([[t, 0, 0, 0, 0, 0, 9.8] for t in np.arange(100) * 0.01])
    with Smoother({"initial.position": [0, 0, 0], "initial.attitude_deg": [0, 0, 0]}) as smoother:
        smoother.process(Batch(at_rest))
        list(smoother.results())
