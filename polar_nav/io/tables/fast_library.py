"""polars, where it can be used. A replay of a long CSV takes twice as long without it.

rosdep does not bring it. pyarrow would be no slower to read with, but refuses Jazzy's numpy.
"""

import functools
import warnings
from typing import Any


@functools.cache
def polars() -> Any:
    """Return the module, or None."""
    try:
        with warnings.catch_warnings():
            # On a processor without AVX2 it only warns, and then crashes.
            warnings.filterwarnings("error", "Missing required CPU features")
            import polars
    except (ImportError, RuntimeWarning):
        return None
    return polars
