"""A log for people: as a table, and as a picture of who wore the device when."""

import os
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path

from beatprint.errors import BeatprintError
from beatprint.files import replacing
from beatprint.logs.export import Row, as_text

_LANES = {"not worn": "#bbbbbb", "undecided": "#e69f00", "someone else": "#d55e00"}
_LANES["the wearer"] = "#0072b2"
_WEARERS = {"accept": "the wearer", "reject": "someone else"}
_PICTURES = (".png", ".svg", ".pdf")

Span = tuple[str, datetime, timedelta]


def table(rows: Sequence[Row]) -> Iterator[str]:
    layout = "{:>6}  {:20}  {:>8}  {:8}  {:9}  {:8}  {:8}  {}"
    yield layout.format(
        "record", "time", "uptime", "event", "decision", "activity", "check", "note"
    )
    for row in rows:
        note = f"{row['detail']} {row['value'] or ''}".strip()
        if row["event"] == "contact":
            note = "on" if row["contact"] else "off"
        columns = [row[name] for name in ("event", "decision", "activity", "check")]
        uptime = str(timedelta(seconds=row["uptime_s"]))
        yield layout.format(row["sequence"], as_text(row["time"]), uptime, *columns, note).rstrip()


def spans(rows: Sequence[Row], uptime_now_s: float = 0) -> list[Span]:
    """Each dated record's state holds until the next record of its boot, and the last until now."""
    found = []
    for row, later in zip(rows, [*rows[1:], None], strict=False):
        until_s = uptime_now_s if later is None else later["uptime_s"]
        ended = later is not None and (later["boot"] != row["boot"] or later["gap"])
        if row["time"] and not ended and row["event"] != "pause" and row["check"] != "edited":
            lane = _WEARERS.get(row["decision"], "undecided") if row["contact"] else "not worn"
            length = timedelta(seconds=max(0, until_s - row["uptime_s"]))
            found.append((lane, datetime.fromisoformat(row["time"]), length))
    return found


def check_picture_name(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in _PICTURES:
        raise BeatprintError(f"cannot draw to {path}; end the name in {', '.join(_PICTURES)}")


def plot(path: str | os.PathLike[str], rows: Sequence[Row], uptime_now_s: float = 0) -> None:
    from matplotlib import dates
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 2.6), layout="constrained")
    axes = figure.subplots()
    found = spans(rows, uptime_now_s)
    for height, (lane, colour) in enumerate(_LANES.items()):
        bars = [
            (dates.date2num(start), length / timedelta(days=1))
            for name, start, length in found
            if name == lane and length
        ]
        axes.broken_barh(bars, (height - 0.4, 0.8), color=colour, linewidth=0.3)
    axes.set_yticks(range(len(_LANES)), list(_LANES))
    axes.set_ylim(-0.6, len(_LANES) - 0.4)
    locator = dates.AutoDateLocator()
    axes.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    undated = sum(not row["time"] for row in rows)
    axes.set_xlabel("UTC" + (f" ({undated} records of unknown time left out)" if undated else ""))
    axes.set_title("Who wore the device", loc="left")
    with replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower())
