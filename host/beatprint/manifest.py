"""A manifest: a table with a row for each recording of a cohort."""

import csv
import os
from dataclasses import dataclass
from pathlib import Path

from beatprint.readers import read_recording
from beatprint.recording import Recording


@dataclass(frozen=True)
class Entry:
    """One row of a manifest. `row` counts as a spreadsheet does, from 1 at the top of the file."""

    row: int
    path: Path
    person: str
    visit: str
    condition: str = ""
    channel: str | None = None
    rate: float | None = None

    def read(self) -> Recording:
        return read_recording(self.path, rate=self.rate, channel=self.channel)


def read_manifest(
    path: str | os.PathLike[str], *, rate: float | None = None, channel: str | None = None
) -> list[Entry]:
    """The rows of a manifest. `rate` and `channel` stand in where a row gives none."""
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return [
            Entry(
                number,
                Path(path).parent / row["path"],
                row["person"],
                row["visit"],
                row.get("condition") or "",
                row.get("channel") or channel,
                float(row["rate"]) if row.get("rate") else rate,
            )
            for number, row in enumerate(csv.DictReader(file), start=2)
        ]
