"""Lets the node work at once on a cold cache: on plain kernels, while another process compiles."""

import gc
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

import polar_nav
from polar_nav.compiling import notices
from polar_nav.core.algebra import jit
from polar_nav.navigation.warm_up import load

# The child must compile this very source, and yield the processor to the node.
_COMPILE = (
    "import os, sys; os.nice(10); sys.path.insert(0, sys.argv[1]); "
    "from polar_nav.navigation.warm_up import call_entry_points; call_entry_points()"
)
_SLOWER = "The filter runs as plain Python, which takes more CPU"


class Compilation:
    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self._child: subprocess.Popen | None = None
        self._waiter = threading.Thread(target=self._change_over)
        self._is_closing = False

    def start(self) -> None:
        """Load the compiled kernels, or else start making them. Either is done once."""
        notices.send_to(lambda text: self._logger.warning(text))
        if not jit.HAVE_NUMBA:
            self._logger.info(f"{_SLOWER}, since numba is missing. Install python3-numba.")
        elif self._child is None and not load():
            jit.run_plain(True)
            if jit.CACHE_FOLDER is None:
                self._logger.warning(f"{_SLOWER}. Set XDG_CACHE_HOME to a writable folder.")
                return
            self._logger.info(
                f"{_SLOWER}, until it is compiled in the background. That happens only once, "
                "and `polar-nav compile` does it beforehand."
            )
            self._child = subprocess.Popen(
                [sys.executable, "-c", _COMPILE, str(Path(polar_nav.__file__).parents[1])],
                stdin=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                start_new_session=True,  # a Ctrl-C is for the node, which then ends it
            )
            self._waiter.start()

    def close(self) -> None:
        self._is_closing = True
        if self._child is not None:
            self._child.kill()
            self._waiter.join()

    def _change_over(self) -> None:
        assert self._child is not None
        errors = self._child.communicate()[1].decode(errors="replace").strip()
        if self._is_closing:
            return
        if load():
            jit.run_plain(False)
            gc.freeze()  # as at the start
            self._logger.info("The compiled filter has taken over.")
        else:
            cause = errors.rpartition("\n")[2] or f"exit code {self._child.returncode}"
            self._logger.warning(
                f"{_SLOWER}, since compiling failed ({cause}). Try `polar-nav compile`."
            )
