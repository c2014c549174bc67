"""Parses blocks of a table into numbers: with pandas if it is large, and patiently if it is odd."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from beatprint.readers import dates
from beatprint.readers.layout import Kind, Layout
from beatprint.readers.numbers import means_missing, parse_number, to_ascii

Block = NDArray[np.float64]  # a row for each wanted column, a column for each sample

_COMMENTS = ("# ", "%", "//", "```")
_TAIL = 20_000


class CellParser:
    """Counts the lines that it could not read, for the caller to report."""

    def __init__(
        self, layout: Layout, wanted: Sequence[int], *, large: bool = False, strict: bool = True
    ) -> None:
        """Without `strict`, lines that are not samples are neither dropped nor counted."""
        self._strict = strict
        self._layout, self._wanted, self._large = layout, list(wanted), large
        self._next_line = len(layout.preamble) + 1
        self.bad_lines = 0
        self.first_bad_line = 0

    def parse(self, blocks: Iterable[str]) -> Iterator[Block]:
        """Parse a file's text from its start. Missing and unreadable cells are NaN."""
        skipped, previous = len(self._layout.preamble), ""
        for block in blocks:
            if skipped:
                block, skipped = "".join(block.split("\n", skipped)[skipped:]), 0
            text = _without_cut_line(self._layout.dialect.tabulate(to_ascii(block)), previous)
            previous = text[-_TAIL:]
            parsed = self._with_pandas(text) if self._large else None
            if parsed is None:
                parsed = self._line_by_line(text)
            self._next_line += block.count("\n")
            parsed[~(np.abs(parsed) < 1e30)] = np.nan
            yield parsed

    def _with_pandas(self, text: str) -> Block | None:
        import pandas as pd

        columns = self._layout.columns
        if any(columns[at].thousands for at in self._wanted):
            return None
        dated = [at for at in self._wanted if columns[at].kind == Kind.MOMENT]
        try:
            frame = pd.read_csv(
                io.BytesIO(text.replace(",", ".").encode()),
                sep="\t",
                header=None,
                names=range(max(self._wanted) + 1),
                usecols=range(max(self._wanted) + 1),
                index_col=False,
                dtype=dict.fromkeys(range(max(self._wanted)), "S1")
                | {at: f"S{dates.WIDTH}" if at in dated else np.float64 for at in self._wanted},
                quoting=csv.QUOTE_NONE,
                skipinitialspace=True,
                na_values=["!"],
                low_memory=False,
            )
        except ValueError:
            return None
        parsed = np.empty((len(self._wanted), len(frame)))
        for values, at in zip(parsed, self._wanted, strict=True):
            cells = frame[at].to_numpy()
            values[:] = dates.parse_moments(cells.astype(np.bytes_)) if at in dated else cells
        # Only the text can tell a row of missing samples from an empty row or a remark.
        return None if np.isnan(parsed).all(axis=0).any() else parsed

    def _line_by_line(self, text: str) -> Block:
        lines = text.split("\n")
        padding = "\t" * max(self._wanted)
        numbers = [at for at, line in enumerate(lines) if line.strip()]
        rows = [(lines[at] + padding).split("\t", len(padding) + 1) for at in numbers]
        parsed = np.array([self._column([row[at] for row in rows], at) for at in self._wanted])
        if not self._strict:
            return parsed
        keep = np.ones(len(rows), bool)
        unread = np.isnan(parsed)
        for place in np.flatnonzero(unread.any(axis=0)).tolist():
            row, line = rows[place], lines[numbers[place]].lstrip()
            cells = [
                row[at] for at, lost in zip(self._wanted, unread[:, place], strict=True) if lost
            ]
            if line.startswith(_COMMENTS) or line == "#":
                keep[place] = False
            elif not all(map(means_missing, cells)):
                keep[place] = not self._is_remark(row, unread[:, place])
                self.bad_lines += 1
                self.first_bad_line = self.first_bad_line or self._next_line + numbers[place]
        return parsed[:, keep]

    def _is_remark(self, row: list[str], unread: NDArray[np.bool_]) -> bool:
        """Whether a row with an unreadable cell is a message or a total, not a spoiled sample."""
        opens_with_word = row[0].strip().isalpha() and self._layout.columns[0].kind != Kind.TEXT
        return bool(unread.all() or opens_with_word or (self._layout.dialect.arrow and unread[0]))

    def _column(self, cells: list[str], at: int) -> Block:
        column = self._layout.columns[at]
        if column.kind == Kind.MOMENT:
            encoded = [cell.strip().encode() for cell in cells]
            return dates.parse_moments(np.array(encoded, f"S{dates.WIDTH}"))
        if not column.thousands:
            with suppress(ValueError):
                return np.array(cells, np.float64)
        return np.array([parse_number(cell, column.thousands) for cell in cells])


def _without_cut_line(text: str, previous: str) -> str:
    """Drop an unfinished last line: "5" of "507" would be a spike, and "19." a jump in time."""
    if text.endswith("\n"):
        return text
    *earlier, last = (previous + text)[-_TAIL:].split("\n")
    earlier = [line for line in earlier[-10:] if line.strip()]
    if earlier and _extent(last) < min(map(_extent, earlier)):
        return text[: text.rfind("\n") + 1]
    return text


def _extent(line: str) -> tuple[int, int]:
    return line.count("\t"), len(line.rpartition("\t")[2].strip(" +-"))
