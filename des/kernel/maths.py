"""The functions of `math` that the loads need. Their twins take and give C's numbers."""

from math import ceil, exp, floor, isfinite, sqrt
from typing import Final

__all__ = ["COMPILED", "ceil", "exp", "floor", "isfinite", "sqrt"]

COMPILED: Final[bool] = False
