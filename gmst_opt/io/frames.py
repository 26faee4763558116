"""Data frames, read like table files but keeping the types of their labels."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gmst_opt.core.errors import InputError
from gmst_opt.core.instance import InstanceData, with_metric
from gmst_opt.io.source import Source
from gmst_opt.io.tables.grid import Table, normalised
from gmst_opt.io.tables.sites import Dialect, instance_of


def instance_from_frames(
    sites: Any, links: Any, columns: Mapping[str, str], metric: str | None, name: str
) -> InstanceData:
    table, dialect = _table(sites, "sites"), Dialect(columns)
    if (
        not set(table.header) & set(dialect.headings({"id": ("id", "name", "site")})["id"])
        and "id" not in columns
    ):
        labels = list(getattr(sites, "index", range(len(table.rows))))
        table.header = [*table.header, "id"]
        table.rows = [(*row, label) for row, label in zip(table.rows, labels, strict=True)]
    instance, is_clustered = instance_of(
        name, table, None if links is None else _table(links, "edges"), dialect
    )
    if not is_clustered:
        raise InputError("sites: there is no cluster column; name it with columns={'cluster': ...}")
    return instance if metric is None else with_metric(instance, metric)


def _table(frame: Any, name: str) -> Table:
    if not hasattr(frame, "columns"):
        raise InputError(f"{name} must be a data frame, not {type(frame).__name__}")
    source = Source(Path(name))
    source.unit = "row"
    header = [normalised(column) for column in frame.columns]
    if len(set(frame.columns)) < len(header):
        raise InputError(f"{name}: a column name is repeated")
    columns = [
        ["" if _is_missing(cell) else cell for cell in frame[column]] for column in frame.columns
    ]
    return Table(
        source, header, 0, list(range(1, len(frame) + 1)), list(zip(*columns, strict=True))
    )


def _is_missing(cell: Any) -> bool:
    try:
        return cell is None or bool(cell != cell)
    except (TypeError, ValueError) as error:  # pandas.NA has no truth value; nor has an array
        return isinstance(error, TypeError)
