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
    print(f"The compiled filter is in {jit.CACHE_FOLDER}")
    return 0
