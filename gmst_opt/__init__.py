"""Heuristics and exact proofs for the generalized minimum spanning tree problem.

The names in `__all__`, here and in `gmst_opt.models`, are public. Everything else may change.
"""

import logging as _logging

from lazy_loader import attach_stub as _attach_stub

__version__ = "1.0.0"
# The names of __init__.pyi are imported at first use: numba and Pyomo take 0.4 s apiece.
__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)
_logging.getLogger(__name__).addHandler(_logging.NullHandler())
