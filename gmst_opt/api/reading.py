"""`read`: from a path or a name to an instance."""

import inspect
from typing import Any

from gmst_opt.api.instance import Instance
from gmst_opt.io.reading import read_project
from gmst_opt.project.options import FLAGS, Options, StrPath, options_of


def read(path: StrPath, **options: Any) -> Instance:
    """Read an instance from a file, compressed or not, or by the name of a bundled or fetched one.

    The instance's `notes` say how the files were understood. Each flag by which a command reads an
    instance is a keyword. A list stands for a flag that is repeated, and `road_prices` may also be
    a mapping such as `{"highway": {"primary": 90, "track": None}}`.

    Args:
        path: of the file, or the name of an instance.
        **options: the keywords.

    Returns:
        The instance.

    Raises:
        InputError: with the file, the line and the cause.

    Examples:
        >>> read("sample-village", roads="sample-roads.geojson").num_clusters
        7
    """
    return Instance(read_project(path, options_of(options)))


def _describe_keywords() -> None:
    """Help and completion show each option as a keyword of `read`."""
    texts = {key: flag.text for key, flag in FLAGS.items()}
    texts["columns"] = 'The headings of several roles at once, such as `{"cluster": "state"}`.'
    defaults, signature = Options(), inspect.signature(read)
    keywords = [
        inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=getattr(defaults, key, None))
        for key in texts
    ]
    parameters = [signature.parameters["path"], *keywords]
    read.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    lines = "\n        ".join(f"{key}: {text}" for key, text in texts.items())
    read.__doc__ = str(read.__doc__).replace("**options: the keywords.", lines)


_describe_keywords()
