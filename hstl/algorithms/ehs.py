"""Explorative harmony search (Das and others, 2011): Algorithm 1 with equation 8's bandwidth."""

import numpy as np

from hstl.algorithms.base import parameter
from hstl.algorithms.harmony import MAX_HMS
from hstl.algorithms.hs import Classical
from hstl.arrays import Floats


class EHS(Classical):
    """Harmony search whose bandwidth follows each variable's spread in memory."""

    hms: int = parameter(50, 1, MAX_HMS)
    k: float = parameter(1.17, 0)

    def _bandwidths(self) -> Floats:
        mean = np.arange(self.hms + 1) / self.hms
        # The population variance of bits is mean * (1 - mean).
        return np.asarray(self.k * np.sqrt(mean * (1 - mean)))
