"""`Explanation`: what each hub of a result is worth."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

from gmst_opt.io.documents import dumps
from gmst_opt.io.files import EXPLANATION_SUFFIXES, replacing, require_writable
from gmst_opt.io.tables import xlsx
from gmst_opt.io.tables.table import csv_text
from gmst_opt.report.writers import rows_of
from gmst_opt.runtime.extras import require_pandas

FORMAT_VERSION = 1
FIELDS = (
    "id",
    "name",
    "cluster",
    "runner_up",
    "runner_up_name",
    "extra_cost",
    "least_extra_cost",
    "gap",
    "status",
    "seconds",
    "is_hub",
)


@dataclass(frozen=True)
class Explanation:
    """For each hub of a result, the best tree without it. `gmst_opt.explain` makes one.

    Attributes:
        instance: its name.
        cost: of the result.
        hubs: a dictionary for each. `id`, `name` and `cluster` are the hub's. `runner_up` and
            `runner_up_name` are those of the site that takes its place; None if its cluster is then
            left out, or there is no tree. `extra_cost` is what that tree costs above the result,
            and `least_extra_cost` what any such tree does. `gap`, `status` and `seconds` are those
            of the search for it; the status is `infeasible` if no tree can do without the hub.
            Where `is_hub` is false, the figures are those of the best tree with that site, and the
            runner-up is the hub that its cluster has now.
    """

    instance: str
    cost: float
    hubs: list[dict[str, Any]]

    def to_dict(self) -> dict[str, Any]:
        """The explanation as `--json` prints it.

        Returns:
            Its fields, and `format_version`.
        """
        return {"format_version": FORMAT_VERSION, **vars(self)}

    def to_dataframe(self) -> Any:
        """The hubs as a table. It needs pandas.

        Returns:
            A `pandas.DataFrame` with a row for each.
        """
        return require_pandas().DataFrame(self.hubs, columns=FIELDS)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the table in the format that the suffix names.

        Args:
            path: ends in `.json`, `.csv` or `.xlsx`.

        Raises:
            InputError: the format is unknown, or the file cannot be written.
        """
        suffix = require_writable(path, EXPLANATION_SUFFIXES).suffix.lower()
        rows = rows_of({key: [hub[key] for hub in self.hubs] for key in FIELDS})
        if suffix == ".xlsx":
            data = xlsx.render({"hubs": rows}, is_for_people=True)
        else:
            data = (dumps(self.to_dict()) if suffix == ".json" else csv_text(rows)).encode()
        with replacing(path) as scratch:
            scratch.write_bytes(data)
