"""Results go to stdout; messages and progress go to stderr."""

import json
import sys
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from beatprint.errors import BeatprintError

Item = TypeVar("Item")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def report(error: BeatprintError) -> None:
    say("beatprint: " + " ".join(str(error).splitlines()))


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False), flush=True)


def progress(items: Iterable[Item], total: int, label: str) -> Iterable[Item]:
    """Show a bar once the work has taken a few seconds; in a log file, update it rarely."""
    from tqdm import tqdm

    interval = 0.2 if sys.stderr.isatty() else 10
    return tqdm(items, total=total, desc=label, delay=3, mininterval=interval, leave=False)
