"""Records that kernels read as `record["field"]`, each declared once, as a TypedDict.

mypy checks the field names against the declaration, and numpy's layout is made from it.
"""

from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np

Vector = Annotated[Any, "f8", 3]
Quaternion = Annotated[Any, "f8", 4]


def layout_of(record: type) -> np.dtype:
    """Return the layout of a record. An array field is `Annotated[Any, type code, shape]`."""
    fields: list[Any] = []
    for name, hint in get_type_hints(record, include_extras=True).items():
        if get_origin(hint) is Annotated:
            fields.append((name, *get_args(hint)[1:]))
        else:
            fields.append((name, {float: "f8", int: "i8"}.get(hint) or layout_of(hint)))
    return np.dtype(fields, align=True)
