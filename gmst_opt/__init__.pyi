from . import models
from .api.checking import check
from .api.explaining import explain
from .api.explanation import Explanation
from .api.instance import Instance
from .api.reading import read
from .api.result import Interrupted, Result
from .api.samples import generate
from .api.solving import solve_exact, solve_heuristic
from .api.writing import write
from .core.errors import GmstError, InputError, InvalidTreeError, SolverError
from .experiments.comparing import compare
from .experiments.comparison import Comparison
from .plotting.drawing import plot
from .problem.params import GraspParameters
from .problem.solution import Progress

__version__: str
__all__ = [
    "Comparison",
    "Explanation",
    "GmstError",
    "GraspParameters",
    "InputError",
    "Instance",
    "Interrupted",
    "InvalidTreeError",
    "Progress",
    "Result",
    "SolverError",
    "check",
    "compare",
    "explain",
    "generate",
    "models",
    "plot",
    "read",
    "solve_exact",
    "solve_heuristic",
    "write",
]
