"""Flat records, which grow by a few numbers at a time and are read in bulk.

Here they are lists. Their twins are buffers, and `add4((a, b, c, d))` then makes no object at all.
"""

import numpy as np

from loadweave.des.series import Floats, Ints


class IntLog(list[int]):
    add2 = add3 = add4 = list.extend
    at = list.__getitem__

    def load(self, values: Ints) -> None:
        """In place of all that it holds."""
        self[:] = values.tolist()

    def array(self) -> Ints:
        return np.fromiter(self, np.int64, len(self))


class FloatLog(list[float]):
    add2 = add8 = list.extend
    at = list.__getitem__

    def load(self, values: Floats) -> None:
        """In place of all that it holds."""
        self[:] = values.tolist()

    def array(self) -> Floats:
        return np.fromiter(self, float, len(self))


class BytesLog(list[bytes]):
    at = list.__getitem__

    def sizes(self) -> Ints:
        return np.fromiter(map(len, self), np.int64, len(self))

    def joined(self) -> bytes:
        return b"".join(self)
