"""An algorithm's name with parameters: `NAME@key=value,key=value`, where `+` joins a list."""

import ast
import re
from dataclasses import fields
from typing import Any

from gmst_opt.core.checks import require_choice
from gmst_opt.core.choices import ALGORITHMS
from gmst_opt.core.errors import InputError
from gmst_opt.problem.params import GraspParameters

LISTS = ("alphas", "constructions")


def split_label(given: Any) -> tuple[str | None, Any]:
    """From `LABEL=NAME`. An equals sign after an @ belongs to a parameter."""
    if not isinstance(given, str) or "=" not in (head := given.partition("@")[0]):
        return None, given
    label = head.rpartition("=")[0]
    if not label.strip():
        raise InputError(f"{given}: the label is empty")
    return label.strip(), given[len(label) + 1 :].strip()


def split_variant(text: str) -> tuple[str, dict[str, Any]]:
    """The name and its keywords. A path before a colon may hold an @ of its own."""
    match = re.fullmatch(r"(.*:\w+|[^@:]*)@(.*)", text, re.S)
    if match is None:
        return text, {}
    keywords: dict[str, Any] = {}
    for setting in match[2].split(","):
        key, _, value = (part.strip() for part in setting.partition("="))
        if not (key.isidentifier() and value):
            raise InputError(f"{text}: expected key=value, not {setting!r}")
        if key in keywords:
            raise InputError(f"{text}: {key} is given twice")
        items = [_value(item) for item in re.split(r"(?<!\d[eE])\+", value)]
        keywords[key] = items if len(items) > 1 else items[0]
    return match[1], keywords


def built_in(text: str) -> tuple[str, GraspParameters | None]:
    """One of our algorithms, and any parameters."""
    name, keywords = split_variant(text)
    require_choice("algorithm", name, ALGORITHMS)
    if not keywords:
        return name, None
    if name == "grasp-plus":
        raise InputError(f"{text}: the paper's parameters apply to grasp and grasp-pr")
    try:
        for key, value in keywords.items():
            require_choice("parameter", key, [field.name for field in fields(GraspParameters)])
            if key in LISTS and not isinstance(value, list):
                keywords[key] = [value]
        return name, GraspParameters(**keywords)
    except InputError as fault:
        raise InputError(f"{text}: {fault}") from None


def _value(text: str) -> Any:
    """A number, True, False or None where it reads as one; or else the text."""
    try:
        value = ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
    except (ValueError, SyntaxError):
        return text
    return value if value is None or isinstance(value, int | float) else text
