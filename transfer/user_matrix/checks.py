"""Whether a matrix is a Markov chain, and which of its states have weight."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import InputError, NotUniqueError
from transfer.core.numbers import brief
from transfer.user_matrix.graph import components
from transfer.user_matrix.reading import Entries

TRANSPOSE = "entry (i, j) must be the move from i to j, so pass the transpose"

_ROUNDED = 0.021  # a misfit that entries of two decimals may have


def slack(entries: Entries) -> float:
    """By what fraction of its entries' total size a row may miss its sum."""
    return min(max(1e-10, 64 * entries.epsilon), 1e-3)


def moves(entries: Entries) -> Entries:
    """The entries off the diagonal. One that is below 0 by no more than rounding is taken as 0."""
    off = entries.row != entries.column
    negative = np.flatnonzero(off & (entries.value < 0))
    if len(negative):
        rows = entries.row[negative]
        depth = -entries.value[negative] / _row_sums(entries, np.abs(entries.value))[rows]
        for k in negative[depth > 4 * entries.epsilon][:1]:
            start, end = entries.labels[entries.row[k]], entries.labels[entries.column[k]]
            raise InputError(
                f"entry ({start!r}, {end!r}) is {brief(entries.value[k])}, but a move cannot have a negative "
                "rate or probability; correct it, or if the matrix is minus a generator, change its sign"
            )
    return entries.where(off & (entries.value > 0))


def require_row_sums(entries: Entries) -> None:
    """Refuse a matrix unless its rows are all probabilities that sum to 1, or all sum to 0."""
    misfits, target = _misfits(entries)
    if misfits.max() <= slack(entries):
        return
    row = int(np.argmax(misfits))
    own = entries.where(entries.row == row)
    found = f"row {entries.labels[row]!r} sums to {brief(own.value.sum())}"
    by_columns = _misfits(entries.transposed())[0].max()
    if by_columns <= slack(entries) or by_columns < min(_ROUNDED, misfits.max() / 4):
        raise InputError(f"{found}, and it is the columns that sum to 1 or 0; {TRANSPOSE}")
    generator = "set each diagonal entry to minus the sum of the rest of its row"
    if misfits.max() <= _ROUNDED:
        raise InputError(
            f"{found} and not {target}, as if the entries were rounded; give them with more digits, or "
            + ("divide each row by its sum" if target else generator)
        )
    raise InputError(
        f"{found} with {brief(own.value[own.column == row].sum())} on the diagonal, but all rows must be "
        f"probabilities that sum to 1, or all sum to 0; for counts, divide each row by its sum, and for "
        f"rates, {generator}"
    )


def columns_fit_better(entries: Entries) -> bool:
    """Whether the rows miss their sums by more than rounding, and the columns by much less."""
    by_rows = _misfits(entries)[0].max()
    return bool(by_rows > entries.epsilon / 2 and _misfits(entries.transposed())[0].max() < by_rows / 2)


def closed_class(rates: Entries) -> Array:
    """Marks the states that the chain never leaves. All others have probability 0."""
    count, labels = components(len(rates.labels), rates.row, rates.column, "strong")
    start, end = labels[rates.row], labels[rates.column]
    closed = np.setdiff1d(np.arange(count), start[start != end])
    if len(closed) > 1:
        first, second = (rates.labels[int(np.argmax(labels == label))] for label in closed[:2])
        raise NotUniqueError(
            f"the stationary state is not unique: the matrix has {len(closed)} closed classes, and states "
            f"{first!r} and {second!r} never reach each other; pass the rows and columns of one class"
        )
    return np.asarray(labels == closed[0])


def _misfits(entries: Entries) -> tuple[Array, int]:
    """How far each row is from its sum, as a fraction of its size, and that sum: 1 or 0, whichever fits."""
    # Halves cannot overflow in a generator's row, and keep fractions exact.
    halves = entries.value / 2
    half = Fraction(1, 2) if halves.dtype == object else 0.5
    sums, sizes = _row_sums(entries, halves), _row_sums(entries, np.abs(halves))
    with np.errstate(over="ignore", invalid="ignore"):
        as_generator = np.abs(sums) / np.where(sizes == 0, 1, sizes)
        as_probabilities = 2 * np.maximum(np.abs(sums - half), sizes - sums)
    if 2 * np.count_nonzero(as_probabilities < as_generator) >= len(sums):
        return as_probabilities, 1
    return as_generator, 0


def _row_sums(entries: Entries, values: Array) -> Array:
    sums = np.zeros(len(entries.labels), dtype=values.dtype)
    with np.errstate(over="ignore"):
        np.add.at(sums, entries.row, values)
    return sums
