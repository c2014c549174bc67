"""Redraw docs/handover.png: `beatprint verify --plot` as a device changes hands."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np

from beatprint import Recording, enroll, write_recording
from beatprint.cli import main
from beatprint.commands.demo import STRANGER, WEARER

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "handover.png"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        enroll([WEARER.record(60)]).save("me.model")
        ecg = np.concatenate([person.record(15, visit=1).ecg for person in (WEARER, STRANGER)])
        write_recording("handover.csv", Recording(ecg, 250))
        main(
            ["verify", "handover.csv", "--model", "me.model", "--on", "sim", "--plot", str(PICTURE)]
        )
