"""The order of work in a sweep of `parallel_descent`. It depends on the hops, and not on their values.

Under the parallel update a head and its tail (see `dynamics.space`) move independently, but for the
*crossings*: the hop across the cut, and on a ring the hop from site N to site 1. The set of crossings that a
step makes is its *channel*, written as bits. So an entry of the matrix is a product: of a path of the head,
and of a path of the tail in the same channel. Both lists of paths are far shorter than a vector.

Rows are of one *type* if their heads are of one kind, and allow the same crossings. A row's *image* is what
the paths of the tails make of it. That has a *piece* for each channel, and channel 0 comes first.

Levels and batches are as in `sweep_plan`. The rows of the new flux take part in them, numbered on from the
last row. So an image is needed for a few levels only, and its memory is then used again.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.sector import Sector, ranges
from transfer.dynamics.motion import Move
from transfer.dynamics.products import Products
from transfer.dynamics.space import Space
from transfer.dynamics.words import Words
from transfer.kernels.lanes import LANES
from transfer.kernels.sweep_plan import Levels, depths, levels_of

_CHANNELS = 4
_HEADS_PER_TAIL = 4  # with more heads the batches are fuller, but each row has more sources


class Heads(NamedTuple):
    """Row r begins at `starts[r]` in a vector, and at `images[r]` in the memory for images.

    The paths that end in it form the *groups* from `pointers[r]` on, one for each channel. Group g adds
    pieces of the length `lengths[g]` to the columns from `columns[g]` on. They begin at `sources[k]` in that
    memory, for k from `members[g]` on.
    """

    starts: Array
    images: Array
    types: Array
    pointers: Array
    columns: Array
    lengths: Array
    members: Array
    sources: Array


class Tails(NamedTuple):
    """The image of type t has the *entries* from `pointers[t]` on, each after all that lead to it.

    Entry e lies at `places[e]` in the image. Paths lead to it from the columns `sources[k]`, for k from
    `members[e]` on.
    """

    pointers: Array
    places: Array
    members: Array
    sources: Array


class Weighing(NamedTuple):
    """Numbers of `Products`: for each of the `sources`; and for each row, or entry, of staying as it is.

    The other paths that start there are `moving`, and `owners` says where each starts.
    """

    sources: Array
    resting: Array
    moving: Array
    owners: Array


class ParallelPlan(NamedTuple):
    """The factors of the `products` are the weights of staying and of hopping, for one hop after the other.

    The images take `room` floats. The new flux vanishes below the index `first`.
    """

    levels: Levels
    heads: Heads
    tails: Tails
    products: Products
    of_heads: Weighing
    of_tails: Weighing
    room: int
    first: int


class _Paths(NamedTuple):
    """For each path: where it starts and ends, its channel, and its product."""

    start: Array
    end: Array
    channel: Array
    product: Array


class _Pieces(NamedTuple):
    """By type and channel: the first column that the piece covers, its length, and its place in the image."""

    columns: Array
    lengths: Array
    places: Array


def plan_parallel(sector: Sector, moves: Sequence[Move]) -> ParallelPlan:
    space, products = Space(sector, _choose_cut(sector)), Products()
    crossings = [move for move in moves if move.needs[0][0] <= space.cut < move.needs[-1][0]]
    bits = [1 << crossings.index(move) if move in crossings else 0 for move in moves]
    allowed = np.zeros(len(space.heads), int)
    for bit, move in enumerate(crossings):
        allowed[space.heads.matching(move.needs)] |= 1 << bit
    _, examples, types = np.unique(space.kinds * _CHANNELS + allowed, return_index=True, return_inverse=True)
    kinds = space.kinds[examples]

    heads = _follow(space.heads, np.arange(len(types)), allowed, moves, bits, products)
    heads = heads._replace(end=space.heads.find(heads.end))
    new_kinds = np.zeros((len(kinds), _CHANNELS), int)  # of the rows that each type and channel lead to
    new_kinds[types[heads.start], heads.channel] = space.kinds[heads.end]

    # The tails are followed once for each type, since the head decides which crossings they can make.
    owner, members = ranges(space.tail_starts[kinds], space.tail_starts[kinds + 1])
    tails = _follow(space.tails, members, allowed[examples][owner], moves, bits, products)
    owner = owner[tails.start]
    tails = _in_columns(
        space, tails._replace(start=members[tails.start]), kinds[owner], new_kinds[owner, tails.channel]
    )

    pieces = _pieces(tails, owner, new_kinds)
    heads = _Paths(*(part[pieces.lengths[types[heads.start], heads.channel] > 0] for part in heads))
    lowest = int(heads.end[heads.end > heads.start].min(initial=len(types) - 1))
    levels, head_plan, of_heads, room = _plan_heads(space, types, heads, pieces, lowest)
    tail_plan, of_tails = _plan_tails(tails, owner, pieces)
    first = int(space.starts[lowest])
    return ParallelPlan(levels, head_plan, tail_plan, products, of_heads, of_tails, room, first)


def _choose_cut(sector: Sector) -> int:
    heads, tails = sector.counts_by_cut()
    return max(1, min(int(np.argmax(heads > _HEADS_PER_TAIL * tails)) - 1, sector.n - 1))


def _follow(
    words: Words, starts: Array, allowed: Array, moves: Sequence[Move], bits: list[int], products: Products
) -> _Paths:
    """The paths from positions in `starts` to keys. A crossing's weights are counted with the tail."""
    none = np.zeros(len(starts), int)
    paths = _Paths(np.arange(len(starts)), words.keys[starts], none, none + 1)
    for number, (move, bit) in enumerate(zip(moves, bits, strict=True)):
        if not any(site in words.sites for site, _ in move.needs):
            continue
        fits = np.zeros(len(words), bool)
        fits[words.matching(move.needs)] = True
        active = np.flatnonzero((fits[starts] & (allowed & bit == bit))[paths.start])
        start, key, channel, product = (part[active] for part in paths)
        if move.needs[-1][0] in words.sites:
            paths.product[active] = products.times(product, 2 * number)
            product = products.times(product, 2 * number + 1)
        hopped = start, key + words.shift(move.changes), channel | bit, product
        paths = _Paths(*map(np.concatenate, zip(paths, hopped, strict=True)))
    return paths


def _in_columns(space: Space, paths: _Paths, old_kinds: Array, new_kinds: Array) -> _Paths:
    """Paths from tails to keys, as paths between the columns of rows of these kinds."""
    end = space.tails.find(paths.end - space.kind_keys[old_kinds] + space.kind_keys[new_kinds])
    return paths._replace(
        start=paths.start - space.tail_starts[old_kinds], end=end - space.tail_starts[new_kinds]
    )


def _pieces(tails: _Paths, types: Array, new_kinds: Array) -> _Pieces:
    """Pieces that go to one kind of row, in one channel, cover the same columns, in whole vectors."""
    alike = new_kinds * _CHANNELS + np.arange(_CHANNELS)
    first, last = np.full(alike.max() + 1, tails.end.max()), np.zeros(alike.max() + 1, int)
    np.minimum.at(first, alike[types, tails.channel], tails.end)
    np.maximum.at(last, alike[types, tails.channel], tails.end)
    used = np.zeros(alike.shape, bool)
    used[types, tails.channel] = True
    lengths = used * ((last - first) // LANES + 1)[alike] * LANES
    return _Pieces(first[alike], lengths, lengths.cumsum(axis=1) - lengths)


def _plan_heads(
    space: Space, types: Array, paths: _Paths, pieces: _Pieces, lowest: int
) -> tuple[Levels, Heads, Weighing, int]:
    """The new flux has the rows from `lowest` on."""
    count, rests = len(types), paths.start == paths.end
    resting, alone = np.empty(count, int), ~rests & (paths.channel == 0)
    resting[paths.start[rests]] = paths.product[rests]

    row = paths.end + count * (paths.end > paths.start)
    order = np.flatnonzero(~rests)[np.argsort((row * _CHANNELS + paths.channel)[~rests], kind="stable")]
    source, row, channel = paths.start[order], row[order], paths.channel[order]
    falling = np.searchsorted(row, count)
    turns = np.r_[np.arange(falling)[::-1], falling : len(row)]
    depth = depths(source[turns], row[turns], 2 * count)
    working = np.r_[:count, count + lowest : 2 * count]
    groups = np.r_[types, np.full(count, types.max() + 1)]
    levels = levels_of(depth[working], groups[working], np.diff(space.starts)[working % count], working)
    images, room = _recycled(depth, types, pieces.lengths.sum(axis=1)[types], source, row)

    leading = np.flatnonzero(np.diff(row * _CHANNELS + channel, prepend=-1))
    piece = types[source[leading]], channel[leading]
    heads = Heads(
        space.starts,
        images,
        types,
        np.searchsorted(row[leading], np.arange(2 * count + 1)),
        pieces.columns[piece],
        pieces.lengths[piece],
        np.r_[leading, len(row)],
        images[source] + pieces.places[types[source], channel],
    )
    weighing = Weighing(paths.product[order], resting, paths.product[alone], paths.start[alone])
    return levels, heads, weighing, room


def _recycled(depth: Array, types: Array, lengths: Array, sources: Array, rows: Array) -> tuple[Array, int]:
    """Where each image lies, and the room for all. They follow each other round a circle, as they are made.

    The circle is so long that none is overwritten before the last level that reads it has ended.
    """
    own, ends = depth[: len(types)], np.empty(len(types), int)
    order = np.lexsort((types, own))
    ends[order] = lengths[order].cumsum()
    level_ends = np.bincount(own, lengths, depth.max() + 1).astype(int).cumsum()
    needed_until = level_ends[own]
    np.maximum.at(needed_until, sources, level_ends[depth[rows]])
    circle = int((needed_until - ends + lengths).max())
    return (ends - lengths) % circle, circle + int(lengths.max())


def _plan_tails(paths: _Paths, types: Array, pieces: _Pieces) -> tuple[Tails, Weighing]:
    """Entries of one depth come together, so that none waits for the one before."""
    pointers = np.r_[0, pieces.lengths.sum(axis=1).cumsum()]
    owner, places = ranges(np.zeros(len(pointers) - 1, int), np.diff(pointers))
    start = pointers[types] + paths.start
    end = pointers[types] + (pieces.places - pieces.columns)[types, paths.channel] + paths.end
    rests = start == end
    order = np.flatnonzero(~rests)[np.argsort(-start[~rests], kind="stable")]
    arriving = np.bincount(end[order], minlength=len(owner))
    entries = np.lexsort((arriving, depths(start[order], end[order], len(owner)), owner))
    turn = np.argsort(entries)
    order = order[np.argsort(turn[end[order]], kind="stable")]
    resting = np.zeros(len(owner), int)
    resting[turn[start[rests]]] = paths.product[rests]
    members = np.r_[0, arriving[entries].cumsum()]
    tails = Tails(pointers, places[entries].astype(np.uint32), members, paths.start[order].astype(np.uint32))
    return tails, Weighing(paths.product[order], resting, paths.product[order], turn[start[order]])
