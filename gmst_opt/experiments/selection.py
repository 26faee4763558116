"""Which files a comparison runs on."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from gmst_opt.core.errors import InputError
from gmst_opt.io import catalogue
from gmst_opt.io.formats import SOUGHT_SUFFIXES
from gmst_opt.io.input_file import InputFile


def select_paths(
    arguments: Sequence[str],
    instance_set: str | None,
    outputs: Sequence[str],
    others: Sequence[str | None],
) -> list[Path]:
    """Files, names, folders and a set; with none of them, the bundled samples.

    A folder may also hold the command's own `outputs` and `others` of its inputs.
    """
    paths: list[Path] = []
    for path in map(catalogue.locate, arguments):
        paths += _instances_in(path, outputs, others) if path.is_dir() else [path]
    if instance_set:
        paths += _instances_of(instance_set)
    return list(dict.fromkeys(paths)) or catalogue.samples()


def _instances_of(instance_set: str) -> Iterator[Path]:
    for entry in catalogue.entries_of(instance_set):
        if entry.clusters is None:
            continue
        if (found := catalogue.find(entry.name)) is None:
            raise InputError(
                f"{entry.name} is not fetched yet; run: gmst-opt instances fetch --set "
                f"{instance_set}"
            )
        yield found


def _instances_in(folder: Path, outputs: Sequence[str], others: Sequence[str | None]) -> list[Path]:
    # An output that exists without a journal beside it is not ours, so it counts as an input.
    earlier = outputs if any(Path(f"{each}.runs.jsonl").exists() for each in outputs) else ()
    skipped = [Path(other).resolve() for other in (*earlier, *others) if other]
    paths = [
        path
        for path in sorted(folder.iterdir())
        if path.is_file()
        and InputFile(path).suffix in SOUGHT_SUFFIXES
        and path.resolve() not in skipped
    ]
    if not paths:
        raise InputError(f"{folder}: the folder holds no instance files")
    return paths
