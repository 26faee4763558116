"""The row of a network's source, which needs no cluster and no demand."""

from gmst_opt.io.tables.columns import Columns
from gmst_opt.project.validation import folded


def source_row(columns: Columns) -> int | None:
    """None unless just one row has that id or name."""
    table, site = columns.table, columns.hints.source
    if site is None:
        return None
    places, wanted = (
        {*columns.usual("id"), *columns.usual("name"), *columns.common("name")},
        folded(site),
    )
    rows = [
        row
        for row, cells in enumerate(table.rows)
        if any(folded(table.label_of(cells[at])) == wanted for at in places)
    ]
    return rows[0] if len(rows) == 1 else None


def fill_source_row(columns: Columns) -> None:
    """It borrows another row's cluster, which it leaves again once the table is read."""
    table, row = columns.table, source_row(columns)
    if row is None:
        return
    cells = list(table.rows[row])
    places = columns.places("cluster") if "cluster" in columns.place else []
    lender = next((each for each in table.rows if all(each[at] != "" for at in places)), cells)
    if any(cells[at] == "" for at in places):
        for at in places:
            cells[at] = lender[at]
    if "demand" in columns.place and cells[columns.place["demand"]] == "":
        cells[columns.place["demand"]] = "0"
    table.rows[row] = cells
