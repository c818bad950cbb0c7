"""An archive that gives each of its points a cell of the unit cube.

Chow and Yuen, "Continuous Non-revisiting Genetic Algorithm with Overlapped Search Sub-Region",
sections I and II.
"""

import math
from array import array
from operator import sub

ROOT = 0


class BspTree:
    """A binary space partitioning tree, in flat arrays.

    A point that falls into another's cell splits it halfway between the two, along the axis on
    which they differ most. Splits are numbered as they are made, so an ancestor has the lower
    number. A place in the tree is a *slot*: ``2 * split`` for its lower side, one more for its
    upper. A slot holds a split's number, or ``~i`` for the i-th point. `ROOT` is the lower side
    of a split that lies beyond the cube.

    A search that converges makes the tree thousands of levels deep. So nothing recurses, and
    walks start from a known point, not from the root.
    """

    def __init__(self, dim: int) -> None:
        self._dim = dim
        # By point.
        self._coordinates = array("d")
        self._point_slot = array("i")
        # By split.
        self._axis = array("i", [0])
        self._cut = array("d", [math.inf])
        self._split_slot = array("i", [ROOT])
        # By slot.
        self._content = array("i", [~0, ~0])
        self._founder = array("i", [0, 0])  # the point that was on this side when it was made

    def __len__(self) -> int:
        return len(self._point_slot)

    def point(self, i: int) -> list[float]:
        return self._coordinates[i * self._dim : (i + 1) * self._dim].tolist()

    def insert(self, x: list[float], slot: int = ROOT) -> int:
        """Return the index of a point, and add it if it is new. It must lie in ``slot``'s cell."""
        new = len(self._point_slot)
        if not new:
            self._coordinates.fromlist(x)
            self._point_slot.append(ROOT)
            return new
        content, axes, cuts = self._content, self._axis, self._cut
        while (split := content[slot]) > 0:
            slot = 2 * split + 1 if x[axes[split]] > cuts[split] else 2 * split
        old = ~split
        other = self.point(old)
        if other == x:
            return old

        gaps = list(map(abs, map(sub, x, other)))
        axis = gaps.index(max(gaps))
        upper = x[axis] > other[axis]
        low, high = (other[axis], x[axis]) if upper else (x[axis], other[axis])
        middle = (low + high) / 2
        split = content[slot] = len(axes)
        axes.append(axis)
        cuts.append(middle if middle < high else low)  # neighbouring floats have no middle
        self._split_slot.append(slot)
        content.extend((~old, ~new) if upper else (~new, ~old))
        self._founder.extend((old, new) if upper else (new, old))
        self._point_slot[old] = 2 * split + (not upper)
        self._point_slot.append(2 * split + upper)
        self._coordinates.fromlist(x)
        return new

    def insert_mix(self, x: list[float], i: int, k: int) -> int:
        """`insert` a point whose every coordinate is that of point i or of point k."""
        for parent in (i, k):
            if x == self.point(parent):
                return parent
        a, b, above = self._point_slot[i], self._point_slot[k], self._split_slot
        while a != b:  # up to the smallest cell that holds both
            if a > b:
                a = above[a >> 1]
            else:
                b = above[b >> 1]
        return self.insert(x, a)

    def wall(self, i: int, axis: int, upper: bool, overlap: bool) -> tuple[float, int]:
        """Figure 2: one end of a point's sub-region, and the slot of a cell that reaches there.

        The plain sub-region ends at the nearest cut. The overlapped one goes on to the point
        that was on the other side when that cut was made.
        """
        axes, above, beyond = self._axis, self._split_slot, int(upper)
        slot = own = self._point_slot[i]
        while slot:
            split = slot >> 1
            if axes[split] == axis and slot & 1 != beyond:
                if overlap:
                    founder = self._founder[slot ^ 1]
                    return self._coordinates[founder * self._dim + axis], above[split]
                cut = self._cut[split]  # which belongs to the lower side
                return (cut if upper else math.nextafter(cut, 1)), own
            slot = above[split]
        return float(upper), own
