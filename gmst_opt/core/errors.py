"""The exceptions that the package raises."""


class GmstError(Exception):
    """Base of every error of this package."""


class InputError(GmstError, ValueError):
    """A file, an instance or an argument is wrong, or beyond a size limit."""


class StartError(InputError):
    """A start is not a tree of the instance. A command adds the name of its file."""


class TooLargeError(InputError):
    """More edges are left than a proof can hold. A search, and the bound so far, are still good."""


class InvalidTreeError(GmstError, ValueError):
    """A result does not describe a tree of the instance at the cost it states."""


class SolverError(GmstError, RuntimeError):
    """HiGHS failed on a model."""
