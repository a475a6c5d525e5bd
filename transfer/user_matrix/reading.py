"""From whatever the caller holds to the entries of a square matrix."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import InputError
from transfer.core.limits import require_memory
from transfer.core.numbers import parse_number
from transfer.core.state import State
from transfer.core.systems import System

_BYTES_PER_ENTRY = 160
_BYTES_PER_STATE = 300


class Entries(NamedTuple):
    """The entries that are not 0, each place once, as floats or `Fraction`s.

    `labels` name the states. `epsilon` is the precision of the caller's numbers, and 0 if they are exact.
    """

    labels: Sequence[Any]
    row: Array
    column: Array
    value: Array
    epsilon: float

    def transposed(self) -> Entries:
        """Rows and columns exchanged."""
        return self._replace(row=self.column, column=self.row)

    def where(self, kept: Array) -> Entries:
        """Some of the entries."""
        return self._replace(row=self.row[kept], column=self.column[kept], value=self.value[kept])


def read(matrix: Any) -> Entries:
    """The entries of a sparse or dense matrix, of nested sequences, or of a table with labels."""
    from scipy.sparse import issparse

    _refuse_lookalikes(matrix)
    if hasattr(matrix, "to_pandas"):  # xarray and Arrow
        matrix = matrix.to_pandas()
    labels: Sequence[Any] | None = None
    if hasattr(matrix, "columns") and hasattr(matrix, "iloc"):
        labels, matrix = _aligned(matrix)
    array: Any = matrix if issparse(matrix) else _dense(matrix)
    if array.ndim != 2 or not array.shape[0] == array.shape[1] > 0:
        raise InputError(f"the matrix must be square, with a row for each state, not of shape {array.shape}")
    if array.dtype.kind not in "biufOU":
        raise InputError(f"the matrix must hold real numbers, not {array.dtype}")
    size, count = array.shape[0], array.nnz if issparse(array) else np.count_nonzero(array)
    require_memory(_BYTES_PER_ENTRY * count + _BYTES_PER_STATE * size, "this chain", "use a smaller matrix")
    labels = labels or range(size)
    entries = _exact_entries(array, labels) if array.dtype.kind in "OU" else _float_entries(array, labels)
    return entries.where(entries.value != 0)


def _refuse_lookalikes(matrix: Any) -> None:
    if isinstance(matrix, System):
        raise InputError(
            f"this is a {type(matrix).__name__}, not a matrix; asep.solve solves it, and asep.matrix gives "
            "its matrix"
        )
    if isinstance(matrix, State):
        raise InputError(
            "this is a stationary state already, not a matrix; its vector() is the probabilities"
        )
    if hasattr(matrix, "matvec"):
        raise InputError(
            "an operator has no entries; give a sparse or dense matrix, such as asep.matrix(model)"
        )


def _aligned(table: Any) -> tuple[list[Any] | None, Array]:
    """The labels and the values of a DataFrame, with its columns in the order of its rows."""
    rows, columns = list(table.index), list(table.columns)
    if rows == columns:
        return rows, _values(table)
    # A file's headings are read as text, even where its first column is read as numbers.
    for down, across in ((rows, columns), (list(map(str, rows)), list(map(str, columns)))):
        if len(set(down)) == len(down) == len(across) and set(down) == set(across):
            place = {label: k for k, label in enumerate(across)}
            return rows, _values(table)[:, [place[label] for label in down]]
    unnamed = list(range(len(rows)))
    for plain, named in ((rows, columns), (columns, rows)):
        if plain == unnamed and len(named) == len(plain) and not any(str(name).isdigit() for name in named):
            return named, _values(table)
    strays = [label for label in rows + columns if rows.count(label) != 1 or columns.count(label) != 1][:1]
    raise InputError(
        f"the table must have each state once as a row and once as a column, but {strays[0]!r} is not; "
        "correct the labels, or pass table.to_numpy() if rows and columns are in the same order"
    )


def _values(table: Any) -> Array:
    """Columns of pandas' own number types come out as objects, unless they are converted one by one."""
    return np.array([np.asarray(column) for _, column in table.items()]).T


def _dense(matrix: Any) -> Array:
    if np.ma.is_masked(matrix):
        raise InputError("the matrix has masked entries; if they mean 0, pass matrix.filled(0)")
    listed = matrix.tolist() if hasattr(matrix, "tolist") and not hasattr(matrix, "dtype") else matrix
    try:
        array = np.asarray(listed)
    except ValueError:
        raise InputError("the matrix must be square, but its rows differ in length") from None
    if array.ndim == 0:
        raise InputError(f"give a sparse or dense matrix of real numbers, not a {type(matrix).__name__}")
    return array


def _float_entries(array: Any, labels: Sequence[Any]) -> Entries:
    from scipy.sparse import coo_array, csr_array

    epsilon = max(np.finfo(array.dtype).eps, np.finfo(float).eps) if array.dtype.kind == "f" else 0
    wider = np.promote_types(array.dtype, float)
    if isinstance(array, np.ndarray):
        summed = coo_array(array.astype(wider, copy=False))
    else:  # Duplicates add up, and must not do so in a short type.
        given = array.tocoo()
        summed = csr_array((given.data.astype(wider), (given.row, given.col)), shape=given.shape).tocoo()
    for k in np.flatnonzero(~np.isfinite(summed.data))[:1]:
        place = f"({labels[int(summed.row[k])]!r}, {labels[int(summed.col[k])]!r})"
        raise InputError(f"entry {place} of the matrix is NaN or infinite; correct it")
    return Entries(labels, summed.row, summed.col, summed.data, float(epsilon))


def _exact_entries(array: Array, labels: Sequence[Any]) -> Entries:
    row, column = np.nonzero([[not _is_zero(entry) for entry in entries] for entries in array])
    given = array[row, column]
    value = [
        parse_number(entry, f"entry ({labels[i]!r}, {labels[j]!r}) of the matrix")
        for i, j, entry in zip(row.tolist(), column.tolist(), given.tolist(), strict=True)
    ]
    epsilon = max(
        (np.finfo(type(entry)).eps for entry in given if isinstance(entry, float | np.floating)), default=0
    )
    return Entries(labels, row, column, np.array(value, dtype=object), float(epsilon))


def _is_zero(entry: object) -> bool:
    return isinstance(entry, numbers.Number) and not entry
