"""What GDAL does not tell of a Shapefile: whether it is whole, and the code page of its text."""

import codecs
import re
import struct
from pathlib import Path
from typing import Any

from gmst_opt.core.errors import InputError
from gmst_opt.core.notes import listed
from gmst_opt.io.input_file import WESTERN, InputFile

# By the last digit of the shape type in the header.
SHAPE_KINDS = {1: "Point", 3: "LineString", 5: "Polygon", 8: "Point"}
# GDAL passes each byte on as the character of that number.
RAW = "ISO-8859-1"
# In a table's header: no code page, and the one that programs write whatever the text is.
VAGUE_LANGUAGES = (b"", b"\0", b"\x57")


def kind_of(header: bytes) -> str:
    return SHAPE_KINDS.get(int.from_bytes(header[32:36], "little") % 10, "Unknown")


def is_cut_off(suffix: str, data: bytes) -> bool:
    """Whether a part is shorter than its header says. GDAL may then pass over the lost shapes."""
    if suffix in (".shp", ".shx"):
        return len(data) < max(100, 2 * int.from_bytes(data[24:28], "big"))
    if suffix != ".dbf":
        return False
    if len(data) < 12:
        return True
    records, header, record = struct.unpack_from("<IHH", data, 4)
    return bool(len(data) < header + records * record)


def code_page(path: Path) -> str | None:
    """What the .cpg file names, if that is an encoding."""
    page = path.with_suffix(".cpg")
    name = page.read_bytes()[:100].decode("utf-8-sig", "ignore").strip() if page.exists() else ""
    name = re.sub(r"^(?:ansi |oem )?(\d+)$", r"cp\1", name, flags=re.I)
    try:
        return codecs.lookup(re.sub(r"^(?:cp)?8859-?", "iso8859-", name)).name
    except (LookupError, ValueError):
        return None


def names_language(path: Path) -> bool:
    """Whether only the table's header names a code page, which GDAL then follows."""
    if code_page(path) is not None or not path.with_suffix(".dbf").exists():
        return False
    with path.with_suffix(".dbf").open("rb") as table:
        return table.read(30)[29:] not in VAGUE_LANGUAGES


def decoded(
    file: InputFile, columns: dict[str, list[Any]], declared: str | None
) -> dict[str, list[Any]]:
    """From text that was read as `RAW`."""
    texts = {
        cell
        for cells in (columns, *columns.values())
        for cell in cells
        if isinstance(cell, str) and not cell.isascii()
    }
    if not texts:
        return columns
    given = file.encoding or declared
    candidates = [given] if given else ["utf-8", *filter(None, [file.fallback]), "cp1252"]
    for encoding in candidates:
        if (spelling := _spelling(file, texts, encoding, is_declared=bool(given))) is not None:
            if encoding == "cp1252" and encoding not in (given, file.fallback):
                file.note(WESTERN)
            return {
                spelling.get(key, key): [spelling.get(cell, cell) for cell in cells]
                for key, cells in columns.items()
            }
    cause = f"its text is not valid {given or 'UTF-8'}; name its code page with --encoding"
    raise file.error(None, cause)


def _spelling(
    file: InputFile, texts: set[str], encoding: str, is_declared: bool
) -> dict[str, str] | None:
    """A field has a fixed width, which may cut its last character in two. And a text may have a
    broken character, if others show that the declared code page is right."""
    try:
        decoder = codecs.getincrementaldecoder(encoding)
        spelling = {text: decoder("replace").decode(text.encode(RAW)) for text in texts}
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError:
        return None
    broken = [text for text in spelling.values() if "\ufffd" in text]
    sound = sum(not text.isascii() for text in spelling.values()) - len(broken)
    if not is_declared:
        return spelling if sound and not broken else None
    if len(broken) > sound:
        return None
    if broken:
        file.warn(f"a character is broken in {listed(map(repr, sorted(broken)))}")
    return spelling
