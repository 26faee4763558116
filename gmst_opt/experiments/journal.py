"""Finished runs, one JSON line each, on disk before the next is recorded."""

import json
import logging
import os
from pathlib import Path

from gmst_opt.core.errors import InputError
from gmst_opt.experiments.jobs import Record

FORMAT_VERSION = 1


class Journal:
    """Runs are found by a key that covers the instance's content and all settings."""

    def __init__(self, path: Path | None, fresh: bool = False) -> None:
        """Without a path, they are kept only in memory."""
        self.path = path
        self.records: dict[str, Record] = {}
        if path is None:
            return
        if fresh:
            path.unlink(missing_ok=True)
        data = path.read_bytes() if path.exists() else b""
        self._is_torn = bool(data) and not data.endswith(b"\n")
        for number, line in enumerate(data.splitlines(), 1):
            try:
                record = json.loads(line)
                version, key = record.pop("format_version"), record["key"]
            except (ValueError, KeyError, TypeError, AttributeError):
                logging.getLogger(__name__).warning(
                    "%s, line %d: damaged, so that run is made again", path, number
                )
                continue
            if version != FORMAT_VERSION:
                raise InputError(
                    f"{path}, line {number}: format_version {version} needs a newer gmst-opt"
                )
            self.records[key] = record

    def add(self, record: Record) -> None:
        self.records[record["key"]] = record
        if self.path is None:
            return
        line = json.dumps({"format_version": FORMAT_VERSION, **record})
        with self.path.open("a", encoding="utf-8") as file:
            if self._is_torn:
                file.write("\n")
            file.write(line + "\n")
            file.flush()
            os.fsync(file.fileno())
        self._is_torn = False
