"""A GeoPackage is a database, which may hold the user's own work beside a plan."""

import sqlite3
from contextlib import closing
from pathlib import Path

from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import listed

PLAN_LAYERS = {
    "sites",
    "links",
    "served",
    "skipped",
    "quantities",
    "assumptions",
    "existing",
    "mending",
}
BOOKKEEPING = ("gpkg_", "rtree_", "sqlite_")


def require_replaceable(path: Path) -> None:
    """The file must be absent, or hold just a plan, and no other program may be changing it."""
    target = path.resolve()
    for log in (target.with_name(target.name + ending) for ending in ("-wal", "-journal")):
        # SQLite would apply that log to the new file, and so corrupt it.
        if log.exists() and (log.name.endswith("-wal") or log.stat().st_size):
            raise InputError(
                f"{path}: another program has it open, or left {log.name} beside it; close it "
                "there, or save under another name"
            )
    if not target.is_file():
        return
    try:
        with closing(sqlite3.connect(f"{target.as_uri()}?immutable=1", uri=True)) as database:
            rows = database.execute(
                "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
            )
            layers = {name for (name,) in rows if not name.startswith(BOOKKEEPING)}
    except sqlite3.DatabaseError:  # it is no database, so it is replaced like any other file
        return
    if layers >= {"sites", "links"}:
        layers -= PLAN_LAYERS
    if layers:
        names = listed(map(repr, sorted(layers)))
        raise InputError(f"{path}: saving would delete its {names}; save under another name")
