"""A line of a figure. It stands alone, so that processes which only draw need not import the statistics."""

from typing import NamedTuple

from hstl.arrays import Floats


class Curve(NamedTuple):
    x: Floats
    y: Floats
    low: Floats | None = None
    high: Floats | None = None
