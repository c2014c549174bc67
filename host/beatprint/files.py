"""Reading small files, and writing so that a crash leaves the old file or the new one, whole."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from beatprint.errors import BeatprintError


@contextmanager
def replacing(path: str | os.PathLike[str], *, private: bool = False) -> Iterator[BinaryIO]:
    """Yield a file that takes the place of `path` if the block ends without an error."""
    target = Path(path).resolve()
    draft = target.parent / f".{target.name}.{secrets.token_hex(4)}.part"
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    try:
        if target.exists() and not target.is_file():
            raise BeatprintError(f"cannot write {path}: it is not a regular file; name a file")
        with os.fdopen(os.open(draft, flags, 0o600 if private else 0o666), "wb") as file:
            try:
                yield file
                file.flush()
                os.fsync(file.fileno())
                file.close()
                draft.replace(target)
            finally:
                file.close()
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise BeatprintError(
            f"cannot write {path}: {error.strerror or error}; choose another place"
        ) from error


def write_atomically(path: str | os.PathLike[str], data: bytes, *, private: bool = False) -> None:
    with replacing(path, private=private) as file:
        file.write(data)


def read_small_file(path: str | os.PathLike[str], max_bytes: int) -> bytes:
    """At most one byte more than `max_bytes`, so that a wrong, huge file costs nothing."""
    try:
        with Path(path).open("rb") as file:
            return file.read(max_bytes + 1)
    except OSError as error:
        raise BeatprintError(
            f"cannot read {path}: {error.strerror or error}; check the path"
        ) from error
