"""Tables with named columns, which Python fills and the kernels read."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Records: TypeAlias = NDArray[Any]
Record: TypeAlias = Any
"""One row of `Records`. Inside a kernel it is a view, so writing to it changes the table."""

NONE = -1
"""In place of an index."""


def table(**fields: type) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


def filled(kind: np.dtype[np.void], shape: int | tuple[int, ...], **columns: ArrayLike) -> Records:
    """A table in which all other columns are zero."""
    rows = np.zeros(shape, kind)
    for name, values in columns.items():
        rows[name] = values
    return rows
