"""Size limits, checked before memory is taken. The README lists them."""

from gmst_opt.core.errors import InputError

VERTICES = 1_000_000
MATRIX_VERTICES = 5_000
EDGES = 12_500_000
ROAD_POINTS = 3_000_000
FILE_BYTES = 256 * 2**20
PBF_BYTES = 50 * 2**20  # which unpack to about as many points as roads may have
PAPER_VERTICES = 5_000
PAPER_CLUSTERS = 2_000
JUNCTION_VERTICES = 50_000
JUNCTION_CLUSTERS = 3_000
ARCS = 10_000_000
ACCESS_PAIRS = 5_000_000_000  # of sites in one cluster
CERTIFIED_EDGES = 5_000_000
CERTIFIED_PAIRS = 5_000_000  # vertices times clusters
CERTIFIED_PRICINGS = 100  # of one subproblem
CERTIFIED_LABELS = 3_000_000
CERTIFIED_WORK = 4_000_000_000  # of one program over subsets
CERTIFICATE_BYTES = 8 * 2**30
MODEL_VERTICES = 20_000
MODEL_VARIABLES = 1_000_000
# Up to here a float holds every integer, so integer costs are read exactly.
MAGNITUDE = 2**53 - 1


def require_at_most(count: int, limit: int, what: str, advice: str = "") -> None:
    if count > limit:
        raise InputError(
            f"{count:,} {what} exceed the limit of {limit:,}" + (f"; {advice}" if advice else "")
        )
