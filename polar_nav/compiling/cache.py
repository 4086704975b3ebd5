"""numba's compiled code in a `Store`.

numba's own cache goes by a source's path and date, must be writable, and loads whatever it finds.
It has no public way to be replaced, so where the private ways are gone, nothing is cached.
"""

import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

from polar_nav.compiling.notices import tell
from polar_nav.compiling.store import Damaged, Store


class Cache:
    """What a numba dispatcher asks for code before it compiles, and hands its code afterwards."""

    def __init__(self, function: Callable[..., Any], store: Store) -> None:
        self._store = store
        source = Path(function.__code__.co_filename)
        self._name, self._source = f"{source.stem}.{function.__name__}", source.read_bytes()
        self.path: Path | None = None  # of the file that was last loaded or saved

    def attach(self, dispatcher: Any) -> bool:
        """Take the place of the dispatcher's own cache, if that is of the kind known here."""
        own = getattr(dispatcher, "_cache", None)
        if is_known := hasattr(own, "load_overload") and hasattr(own, "save_overload"):
            dispatcher._cache = self
        return is_known

    def _file_name(self, signature: Any, codegen: Any) -> str:
        key = f"{signature} {codegen.magic_tuple()}".encode()  # which names the processor
        return f"{self._name}-{hashlib.sha256(self._source + key).hexdigest()[:16]}"

    def load_overload(self, signature: Any, context: Any, *_: Any) -> Any:
        try:
            from numba.core.compiler import CompileResult

            context.refresh()
            if found := self._store.read(self._file_name(signature, context.codegen())):
                result = CompileResult._rebuild(context, *pickle.loads(found[1]))
                self.path = found[0]
                return result
        except Damaged as error:
            tell("damaged", f"The compiled code in {error} is damaged, and will be made again.")
        except Exception as error:
            tell("uncached", f"The compiled code cannot be loaded ({error!r}).")
        if self._store.refused:
            tell(
                "refused",
                f"{self._store.refused[0]} is not used, since another user could have written it. "
                "It must belong to root or to this user, and be writable by its owner alone.",
            )
        return None

    def save_overload(self, signature: Any, result: Any, *_: Any) -> None:
        if self._store.writable is None:
            return
        try:
            from numba.core.serialize import dumps

            if result.library.has_dynamic_globals:
                raise ValueError(f"{self._name} holds addresses of this process")
            name = self._file_name(signature, result.library.codegen)
            self.path = self._store.write(name, dumps(result._reduce()))
        except Exception as error:
            tell("uncached", f"The compiled code cannot be kept for the next start ({error!r}).")
