import json
import os
import subprocess
from pathlib import Path

import pytest
from serial.tools import list_ports

from beatprint.board import Board
from beatprint.commands.demo import STRANGER, WEARER
from beatprint.models.enrolment import enroll
from beatprint.running.framing import to_frames
from beatprint.simulator import SimulatedBoard, compile_tree, interpreter, module_path
from beatprint.simulator.tools import native_architecture

DEVICE = Path(__file__).resolve().parents[1] / "device"


@pytest.fixture(autouse=True)
def no_real_ports(monkeypatch):
    monkeypatch.setattr(list_ports, "comports", list)


@pytest.fixture(scope="session")
def model():
    return enroll([WEARER.record(60)])


@pytest.fixture(scope="session")
def strangers_model():
    return enroll([STRANGER.record(60)])


@pytest.fixture(scope="session")
def files(tmp_path_factory, model, strangers_model):
    """A folder with old.model (the wearer's), new.model, and two visits of the wearer's ECG."""
    folder = tmp_path_factory.mktemp("files")
    model.save(folder / "old.model")
    strangers_model.save(folder / "new.model")
    visits = [to_frames(WEARER.record(80, visit=visit))[:, 0].tobytes() for visit in (1, 2)]
    (folder / "wearer.ecg").write_bytes(b"".join(visits))
    return folder


@pytest.fixture(scope="session")
def compiled(tmp_path_factory):
    """The firmware as `install` compiles it, for this computer's interpreter."""
    return compile_tree(tmp_path_factory.mktemp("compiled"), native_architecture())


@pytest.fixture
def on_device(files):
    """Run the interpreter in `files`, and return the lines of JSON that it prints."""

    def run(script, *arguments):
        start = [str(DEVICE / script)] if script.endswith(".py") else ["-c", script]
        result = subprocess.run(
            [*interpreter(), "-X", "heapsize=6M", *start, *arguments],
            cwd=files,
            env=os.environ | {"MICROPYPATH": f"{module_path()}:{DEVICE}"},
            capture_output=True,
            text=True,
            timeout=600,
        )
        # The interpreter's launcher exits with 0 even after an exception.
        complaints = [line for line in result.stdout.splitlines() if line[:1] not in '{["']
        assert (result.returncode, complaints, result.stderr) == (0, [], "")
        return [json.loads(line) for line in result.stdout.splitlines()]

    return run


@pytest.fixture
def sim():
    with SimulatedBoard() as simulated:
        yield simulated


@pytest.fixture
def board(sim):
    with Board(sim.port) as connected:
        yield connected
