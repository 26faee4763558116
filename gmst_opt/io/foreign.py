"""Formats that we do not read, so that their files are not mistaken for tables."""

import re

from gmst_opt.io.input_file import InputFile

UNPACK = "unpack it, or pack it as zip or gzip"
# What each begins with, its name, and any advice of its own.
MARKS = {
    rb"\xd0\xcf\x11\xe0": ("an old or password-protected Excel file (.xls)", None),
    rb"PK.{28}mimetypeapplication/vnd\.oasis": ("an OpenDocument file (.ods)", None),
    rb"PAR1[\x00-\x1f]": ("Parquet", None),
    rb"ARROW1\x00": ("Arrow", None),
    rb"\x93NUMPY": ("a numpy array", "load it in Python, and use Instance.from_matrix"),
    rb"%PDF-": ("PDF", "name the file that it was made from"),
    rb"\x89PNG|\xff\xd8\xff|II\*\x00": ("a picture", "name the file that it was made from"),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": ("an archive of another kind", UNPACK),
    rb"%%MatrixMarket": ("Matrix Market", "load it with scipy, and use Instance.from_matrix"),
    rb"(c\s[^\n]*\n)*p (sp|edge) \d": ("DIMACS", "list its links as from, to, cost for --edges"),
    rb"\s*\{\s*\"type\"\s*:\s*\"Topology\"": ("TopoJSON", "save it as GeoJSON"),
    rb"AC10\d\d\0|\s*0\s+SECTION\s": ("a CAD drawing", "export it from a GIS as GeoPackage"),
}
XML_ROOTS = {"html": "a web page", "gexf": "GEXF", "osmchange": "a list of OpenStreetMap edits"}
XML_ROOT = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:<[?!][^>]*>\s*)*<(?:\w+:)?(\w+)[\s>]")


def xml_root(head: bytes) -> str | None:
    root = XML_ROOT.match(head)
    return root[1].decode().lower() if root else None


def require_not_foreign(file: InputFile, advice: str = "save it as CSV or xlsx") -> None:
    head = file.data[:4000]
    matching = (known for mark, known in MARKS.items() if re.match(mark, head, re.S))
    name, own_advice = next(matching, (None, None))
    advice = own_advice or advice
    if (root := xml_root(head)) not in (None, "graphml"):
        name = XML_ROOTS.get(root or "", "XML" if b"<?xml" in head else None)
    if name is not None:
        raise file.error(None, f"this is {name}, a format that gmst-opt does not read; {advice}")
