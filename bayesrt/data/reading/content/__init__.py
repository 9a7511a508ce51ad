"""Step 1, bytes: read a file, unpack it, and tell its kind by its content, not by its name."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Any

from bayesrt.data.reading import limits
from bayesrt.data.reading.content.encodings import to_utf8
from bayesrt.data.reading.content.packing import unpacked
from bayesrt.data.reading.values import Content
from bayesrt.errors import InputError


def is_file(source: Any) -> bool:
    """Whether the source is a path or an open file, and not data in memory."""
    return isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None))


def read_content(source: Any, encoding: str | None, member: str | None) -> Content:
    """What a path or an open file holds. ``member`` chooses a file in a zip archive."""
    notes: list[str] = []
    raw = unpacked(_read_bytes(source), member, notes)
    if raw.startswith(b"PAR1"):
        return Content(raw, "parquet", tuple(notes))
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return Content(raw, "workbook", tuple(notes))
    data = to_utf8(raw, encoding, notes)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        data = data.rstrip(b"\0")
        if data.count(b"\0") > len(data) / 100:
            raise InputError(
                "The file is not text. It must be CSV, TSV, xlsx or Parquet, compressed or not."
            )
        # A stray NUL byte is replaced, so that it damages only its own cell.
        data = data.replace(b"\0", "\ufffd".encode())
    return Content(data, "text", tuple(notes))


def _read_bytes(source: Any) -> bytes:
    if isinstance(source, str) and source == "-":
        source = getattr(sys.stdin, "buffer", sys.stdin)
    try:
        if hasattr(source, "read"):
            raw = source.read(limits.BYTES + 1)
        else:
            path = Path(source).expanduser()
            limits.check("bytes", path.stat().st_size, limits.BYTES)
            with path.open("rb") as stream:
                raw = stream.read(limits.BYTES + 1)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"Cannot read {source}: {getattr(error, 'strerror', None) or error}."
        ) from None
    limits.check("bytes", len(raw), limits.BYTES)
    return raw.encode("utf-8", "replace") if isinstance(raw, str) else raw
