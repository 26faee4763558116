"""Leave work in Python that a run no longer wants. Kernels poll the same flag themselves."""

import numpy as np

from gmst_opt.core.arrays import Flags

NEVER: Flags = np.zeros(1, np.bool_)


class Stopped(BaseException):
    """Unwinds the solver's thread. It is no `Exception`, which Pyomo would report as a fault."""


def raise_if_stopped(stop: Flags) -> None:
    if stop[0]:
        raise Stopped
