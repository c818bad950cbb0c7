"""The cells that a few points would have in a BSP tree, without building the tree."""

import numpy as np

from ..._problem.space import Array


def cells(archive: Array, order: np.ndarray, queries: Array) -> tuple[Array, Array]:
    """The lower and upper corners of each query's cell, were the archive inserted in that order.

    The first two points that fall into a cell decide its split, and the others only have to be
    sorted to their sides. So the tree can grow one level at a time, in array operations, and a
    cell that holds no query can be dropped with all its points. The points must all differ.
    """
    lower, upper = np.zeros_like(queries), np.ones_like(queries)
    dim, flat = archive.shape[1], archive.ravel()
    open_ = np.arange(len(queries))  # the queries whose cell may be split again
    query_cell = np.zeros(len(queries), dtype=np.intp)
    members, sizes = order * dim, np.array([len(order)])  # offsets in `flat`, cell after cell
    while len(open_) and len(members) > 1:
        starts = sizes.cumsum() - sizes
        a, b = archive[members[starts] // dim], archive[members[starts + 1] // dim]
        axis = np.abs(a - b).argmax(axis=1)
        ends = a[np.arange(len(a)), axis], b[np.arange(len(b)), axis]
        low, high = np.minimum(*ends), np.maximum(*ends)
        cut = np.where((low + high) / 2 < high, (low + high) / 2, low)

        along, at = axis[query_cell], cut[query_cell]
        rises = queries[open_, along] > at
        lower[open_[rises], along[rises]] = at[rises]
        upper[open_[~rises], along[~rises]] = at[~rises]
        query_cell += len(sizes) * rises  # all lower halves, then all upper halves

        above = flat[members + axis.repeat(sizes)] > cut.repeat(sizes)
        upper_sizes = np.add.reduceat(above, starts, dtype=np.intp)
        halves = np.concatenate([sizes - upper_sizes, upper_sizes])
        kept = (np.bincount(query_cell, minlength=len(halves)) > 0) & (halves > 1)
        members = np.concatenate([members.compress(~above), members.compress(above)])
        members, sizes = members.compress(kept.repeat(halves)), halves[kept]
        stays = kept[query_cell]
        open_, query_cell = open_[stays], (kept.cumsum() - 1)[query_cell[stays]]
    return lower, upper
