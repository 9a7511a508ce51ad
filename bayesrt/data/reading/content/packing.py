"""Compressed files, and the one table in a zip archive."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from bayesrt import checks
from bayesrt.data.reading import limits
from bayesrt.errors import InputError

_COMPRESSED: dict[bytes, tuple[str, Callable[..., Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY&SY": ("bzip2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
}
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "[Content_Types].xml", "content.xml"}
_TABLE = re.compile(r"\.(csv|tsv|tab|xls[xmb]?|ods|parquet)(\.gz)?$", re.IGNORECASE)
_TEXT = re.compile(r"\.(txt|dat)$", re.IGNORECASE)
_ABOUT = re.compile(
    r"read_?me|licen[cs]e|meta_?data|dictionary|codebook|changelog|\bnotes?\b", re.IGNORECASE
)


def unpacked(raw: bytes, member: str | None, notes: list[str]) -> bytes:
    """The file inside. A workbook is a zip archive too, and stays as it is."""
    raw = _decompressed(raw)
    if not raw.startswith(b"PK\x03\x04"):
        return raw
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        if _WORKBOOK_PARTS & set(archive.namelist()):
            return raw
        name = _table_in(archive.namelist(), member)
        with archive.open(name) as stream:
            raw = stream.read(limits.BYTES + 1)
    except InputError:
        raise
    except (*_DAMAGE, RuntimeError) as error:
        raise InputError(f"The zip archive or workbook is damaged or locked: {error}.") from None
    limits.check("bytes", len(raw), limits.BYTES)
    if len(archive.namelist()) > 1:
        notes.append(f"Of the files in the archive, {name!r} was read.")
    return _decompressed(raw)


def _decompressed(raw: bytes) -> bytes:
    for mark, (kind, opened) in _COMPRESSED.items():
        if re.match(mark, raw):
            try:
                raw = opened(io.BytesIO(raw)).read(limits.BYTES + 1)
            except _DAMAGE as error:
                raise InputError(f"The {kind} file is damaged: {error}.") from None
            limits.check("bytes", len(raw), limits.BYTES)
    return raw


def _table_in(entries: list[str], member: str | None) -> str:
    files = [name for name in entries if not re.search(r"/$|^__MACOSX/|(^|/)[.~]", name)]
    data = [name for name in files if not _ABOUT.search(name.rpartition("/")[2])]
    tables = list(filter(_TABLE.search, data)) or list(filter(_TEXT.search, data))
    tables = tables or list(filter(_TABLE.search, files))
    if not tables and len(files) == 1:
        tables = files
    if member is not None and (len(tables) > 1 or member in files):
        return checks.find_name("file", member, files)
    if not tables:
        raise InputError(f"The zip archive holds no table, only: {checks.quoted(files)}.")
    if len(tables) > 1:
        raise InputError(
            f"The zip archive holds several tables: {checks.quoted(tables)}. Name one with --sheet."
        )
    return tables[0]
