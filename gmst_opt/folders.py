"""Where the package keeps files between runs."""

import os
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    return Path(os.environ.get("GMST_OPT_CACHE") or user_cache_path("gmst-opt"))
