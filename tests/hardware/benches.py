"""Runs device code on the real interpreter, with chip models wired as docs/hardware.md says."""

import json
import os
import subprocess
import threading
import tty
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy import signal

from beatprint.recordings.recording import Recording
from beatprint.simulator import interpreter
from beatprint.simulator.tools import linked_program, native_architecture

ROOT = Path(__file__).resolve().parents[2]
DEVICE = ROOT / "tests" / "device"
CHIPS = ("esp32", "esp32s3", "esp32c3")
PAIRS = [(ecg, motion) for ecg in ("ad8232", "max30003") for motion in ("mpu6050", "lsm6dsox")]
SIGNAL_HZ = 1000


def wiring(chip):
    """{part: {pin: GPIO}} from the guide's table, so that the guide is what gets tested."""
    guide = (ROOT / "docs" / "hardware.md").read_text()
    table = guide[guide.index("| part | its pin |") :].split("\n\n")[0].strip()
    parts = {}
    for row in table.splitlines()[2:]:
        part, pin, *numbers = (cell.strip() for cell in row.strip("|").split("|"))
        name = pin.lower().replace("+", "_plus").replace("-", "_minus")
        parts.setdefault(part.lower(), {})[name] = int(numbers[CHIPS.index(chip)])
    return parts


def for_linked_firmware(script, folder, *, viper=True):
    """A copy of a script of tests/device that uses the compiled firmware's names."""
    program = linked_program(viper=viper and bool(native_architecture()))
    (folder / script).write_text(program.translate((DEVICE / script).read_text()))
    return folder / script


def write_signal(path, recording):
    """The recording, with its ECG in mV, as the chip models play it."""
    ratio = Fraction(SIGNAL_HZ / recording.rate).limit_denominator(1000)
    motion = recording.acceleration
    if motion is None:
        motion = np.tile([0.0, 0.0, 1.0], (len(recording.ecg), 1))
    rows = np.nan_to_num(np.column_stack([recording.ecg * 1000, motion * 4096]))
    mean = rows.mean(axis=0)
    rows = signal.resample_poly(rows - mean, ratio.numerator, ratio.denominator) + mean
    rows = np.clip(np.rint(rows), -32767, 32767).astype("<i2")
    nearest = (np.arange(len(rows)) / float(ratio)).astype(int)
    rows[np.isnan(recording.ecg[nearest]), 0] = -32768
    path.write_bytes(rows.tobytes())


@dataclass
class Bench:
    """`devices` maps a chip's name to attributes of its model; `script` has (seconds, what, to)."""

    folder: Path
    recording: Recording
    devices: dict
    chip: str = "esp32"
    script: list = field(default_factory=list)
    ticks_offset_us: int = 0
    speed: int = 0

    def describe(self, **extra):
        """Write the description that tests/device/standin/bench.py reads; return its path."""
        parts = wiring(self.chip)
        write_signal(self.folder / "signal.bin", self.recording)
        description = {
            "chip": self.chip,
            "speed": self.speed,
            "ticks_offset_us": self.ticks_offset_us,
            "signal": str(self.folder / "signal.bin"),
            "script": self.script,
            "devices": {
                kind: {"pins": parts.get(kind, parts["accelerometer"]), **settings}
                for kind, settings in self.devices.items()
            },
            **extra,
        }
        (self.folder / "bench.json").write_text(json.dumps(description))
        return self.folder / "bench.json"

    def run(self, script, paths, **extra):
        """Run a script, by its path or its name in tests/device. Its last line is JSON."""
        result = subprocess.run(
            [*interpreter(), "-X", "heapsize=16M", DEVICE / script, self.describe(**extra)],
            env=os.environ | {"MICROPYPATH": ":".join(map(str, [DEVICE / "standin", *paths]))},
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=120,
            check=False,
        )
        assert result.stdout.endswith("}\n"), result.stdout + result.stderr
        return json.loads(result.stdout.splitlines()[-1])

    def sample(self, seconds=None, *, board_folder=None, **extra):
        """Frames from the sampler and the real drivers, and what the sampler then reports."""
        paths = [ROOT, ROOT / "shared", board_folder or ROOT / "boards" / self.chip]
        report = self.run(
            "sample_chips.py", paths, seconds=seconds or self.recording.seconds, **extra
        )
        frames = np.fromfile(self.folder / "frames.bin", "<u2").reshape(-1, 4)
        return frames.astype(np.int64), report


class StandInBoard:
    """The stock interpreter and its REPL behind a pseudo-terminal, with `flash` as its files."""

    def __init__(self, bench, **identity):
        self.flash = bench.folder / "flash"
        self.flash.mkdir(exist_ok=True)
        self._description = bench.describe(flash=str(self.flash), **identity)
        self._terminal, self._hosts_end = os.openpty()
        tty.setraw(self._hosts_end)
        self.port = os.ttyname(self._hosts_end)
        self._on, self._lock = True, threading.Lock()
        self._process = self._power_on()
        self._thread = threading.Thread(target=self._restart_after_resets)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.pull_cable()

    def reset(self):
        self._process.kill()

    def pull_cable(self):
        with self._lock:
            was_on, self._on = self._on, False
            self._process.kill()
        if was_on:
            self._thread.join()
            os.close(self._terminal)
            os.close(self._hosts_end)

    def _power_on(self):
        script = DEVICE / "standin" / "power_on.py"
        return subprocess.Popen(
            [*interpreter(), "-X", "heapsize=4M", "-i", script, self._description],
            env=os.environ | {"MICROPYPATH": str(script.parent), "HOME": str(self.flash.parent)},
            stdin=self._terminal,
            stdout=self._terminal,
            stderr=self._terminal,
            start_new_session=True,
        )

    def _restart_after_resets(self):
        while True:
            self._process.wait()
            with self._lock:
                if not self._on:
                    return
                self._process = self._power_on()
