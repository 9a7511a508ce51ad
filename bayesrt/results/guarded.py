"""A file for HDF5 to write to. HDF5 crashes the process when a write fails, so it is never told."""

from __future__ import annotations

import io
import os
from typing import Any


class GuardedFile(io.RawIOBase):
    """After a write has failed, it and the later ones are held in memory until HDF5 has closed.

    So the caller must `check` often, and once more at the end.
    """

    def __init__(self, stream: io.FileIO) -> None:
        self._stream, self._place, self._size = stream, 0, 0
        self._error: BaseException | None = None
        self._held: list[tuple[int, bytes]] = []

    def check(self) -> None:
        """Raise what stopped a write, if anything did."""
        if self._error is not None:
            raise self._error

    def tell(self) -> int:
        return self._place

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._place = offset + (0, self._place, self._size)[whence]
        return self._place

    def write(self, content: Any) -> int:
        whole = rest = memoryview(content).cast("B")
        if self._error is None:
            try:
                self._stream.seek(self._place)
                while rest:
                    rest = rest[self._stream.write(rest) :]
            except (OSError, KeyboardInterrupt) as error:
                self._error = error
        if self._error is not None:
            self._held.append((self._place, bytes(whole)))
        self._place += len(whole)
        self._size = max(self._size, self._place)
        return len(whole)

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        first, last = self._place, self._place + len(view)
        self._stream.seek(first)
        view[:] = self._stream.read(len(view)).ljust(len(view), b"\0")
        for place, content in self._held:
            start, stop = max(first, place), min(last, place + len(content))
            if start < stop:
                view[start - first : stop - first] = content[start - place : stop - place]
        self._place = last
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._place if size is None else size
        try:
            self._stream.truncate(self._size)
        except OSError as error:
            self._error = self._error or error
        return self._size
