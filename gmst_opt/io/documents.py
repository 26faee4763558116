"""JSON documents: read strictly, and written for people too."""

import json
from typing import Any

from gmst_opt.core.errors import InputError
from gmst_opt.io.input_file import InputFile
from gmst_opt.runtime.garbage import without_collection


@without_collection()
def load_json(file: InputFile, may_repeat_keys: bool = False) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            raise file.error(None, "an object repeats a key")
        return found

    try:
        return json.loads(file.text, object_pairs_hook=None if may_repeat_keys else without_repeats)
    except json.JSONDecodeError as error:
        raise file.error(error.lineno, f"invalid JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise file.error(None, "invalid JSON: nested too deeply, or a number is too long") from None


def load_object(file: InputFile, newest: int, what: str) -> dict[str, Any]:
    """A JSON object of a format version that this release knows."""
    document = load_json(file)
    version = document.get("format_version") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise file.error(None, f"this is not {what}: it has no valid format_version")
    if version > newest:
        raise file.error(None, f"format_version {version} needs a newer gmst-opt")
    return dict(document)


def dumps(document: dict[str, Any]) -> str:
    """One key a line, so that a person can read the head of a long file."""
    try:
        lines = [
            f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
            for key, value in document.items()
        ]
    except (TypeError, ValueError) as error:
        raise InputError(f"JSON cannot hold these labels: {error}") from None
    return "{\n" + ",\n".join(lines) + "\n}\n"
