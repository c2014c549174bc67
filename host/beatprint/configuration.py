"""The user's configuration folder: keys, log positions and running simulators."""

import os
from pathlib import Path

import platformdirs

from beatprint.errors import BeatprintError


def folder(name: str, *, create: bool = False) -> Path:
    """The part of it called `name`, which only the user can enter."""
    home = Path(os.environ.get("BEATPRINT_HOME") or platformdirs.user_config_dir("beatprint"))
    if create:
        try:
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            (home / name).mkdir(mode=0o700, exist_ok=True)
        except OSError as error:
            raise BeatprintError(
                f"cannot make {home / name}: {error.strerror}; set BEATPRINT_HOME to another folder"
            ) from error
    return home / name
