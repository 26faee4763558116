"""Formats that we do not read, so that their files are not mistaken for tables."""

import re

from gmst_opt.io.source import Source

# What each begins with.
MARKS = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file (.xls)",
    rb"PK.{28}mimetypeapplication/vnd\.oasis": "an OpenDocument file (.ods)",
    rb"PAR1[\x00-\x1f]": "Parquet",
    rb"ARROW1\x00": "Arrow",
    rb"fgb\x03": "FlatGeobuf",
    rb"\x93NUMPY": "a numpy array",
    rb"%PDF-": "PDF",
    rb"\x89PNG|\xff\xd8\xff|II\*\x00": "a picture",
    rb"BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "an archive other than gzip",
    rb"%%MatrixMarket": "Matrix Market",
    rb"(c\s[^\n]*\n)*p (sp|edge) \d": "DIMACS",
    rb"\s*\{\s*\"type\"\s*:\s*\"Topology\"": "TopoJSON",
}
XML_ROOTS = {
    "gpx": "GPX",
    "html": "a web page",
    "gexf": "GEXF",
}
XML_ROOT = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:<[?!][^>]*>\s*)*<(?:\w+:)?(\w+)[\s>]")


def xml_root(head: bytes) -> str | None:
    root = XML_ROOT.match(head)
    return root[1].decode().lower() if root else None


def require_not_foreign(source: Source, advice: str = "save it as CSV or xlsx") -> None:
    head = source.data[:4000]
    name = next((name for mark, name in MARKS.items() if re.match(mark, head, re.S)), None)
    if (root := xml_root(head)) not in (None, "graphml"):
        name = XML_ROOTS.get(root or "", "XML" if b"<?xml" in head else None)
    if name is not None:
        raise source.error(None, f"this is {name}, a format that gmst-opt does not read; {advice}")
