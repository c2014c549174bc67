"""Reads recordings as devices export them."""

import os
from pathlib import Path

import numpy as np

from beatprint.errors import BeatprintError
from beatprint.recording import Recording


def read_recording(
    path: str | os.PathLike[str], *, rate: float | None = None, channel: str | None = None
) -> Recording:
    """Read one ECG lead, and acceleration if there is any."""
    name = os.fspath(path)
    base = name.removesuffix(".hea").removesuffix(".dat")
    if Path(base + ".hea").is_file():
        import wfdb

        record = wfdb.rdrecord(str(Path(base).resolve()))
        names = [label.lower() for label in record.sig_name]
        ecg = record.p_signal[:, names.index(channel.lower()) if channel else 0]
        acceleration = None
        if "accel_x" in names:
            first = names.index("accel_x")
            acceleration = record.p_signal[:, first : first + 3]
            acceleration = acceleration / (1 if record.units[first] == "g" else 9.80665)
        elif "accel_z" in names:
            axis = record.p_signal[:, names.index("accel_z")]
            acceleration = np.zeros((len(ecg), 3))
            acceleration[:, 2] = (axis - np.median(axis)) * 0.005 / axis.std()
        return Recording(ecg, float(record.fs), acceleration, name)
    import pandas as pd

    try:
        with Path(name).open() as file:
            first_line = file.readline()
    except OSError as error:
        raise BeatprintError(f"cannot read {name}: {error.strerror}; check the path") from error
    table = pd.read_csv(
        name, sep=";" if ";" in first_line else ",", header=0 if first_line[0].isalpha() else None
    )
    if table.shape[1] == 1:
        if rate is None:
            raise BeatprintError(f"{name} does not give its sampling rate; pass --rate")
        return Recording(table.iloc[:, 0].to_numpy(float), rate, None, name)
    time = table.iloc[:, 0]
    if time.dtype.kind not in "fi":
        dates = pd.to_datetime(time.str.strip(), format="ISO8601")
        time = (dates - dates[0]).dt.total_seconds()
    steps = np.diff(time.to_numpy(float))
    rate = round(1 / steps[np.abs(steps) < 0.05].mean(), 3)
    acceleration = table.iloc[:, 2:5].to_numpy(float) if table.shape[1] >= 5 else None
    return Recording(table.iloc[:, 1].to_numpy(float), rate, acceleration, name)
