"""Time the detector in viper, on real MicroPython, beside public detectors on the same samples.

Times are CPU time, the best of several rounds, and only their ratios carry over to another machine.
With valgrind installed, it also counts the machine instructions for each second of signal.
The peers come with the `bench` extra.

example: python tools/bench_detector.py ../shared/data/mitdb/100.hea
"""

import argparse
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import beatcore
from beatprint import console
from beatprint.commands import options
from beatprint.errors import BeatprintError
from beatprint.framing import to_frames
from beatprint.readers import read_recording
from beatprint.simulator import interpreter

RATE_HZ = 250
OURS = "Beatprint, viper"
_SAMPLES_A_ROUND = 5_000_000  # so that the interpreter's start, which is subtracted, is small
_COUNTED_S = 120
_SCRIPT = Path(__file__).resolve().parents[1] / "tests" / "device" / "detect_beats.py"

Ecg = NDArray[np.float64]


def peers() -> dict[str, Callable[[Ecg], object]]:
    try:
        import ecgdetectors
        import neurokit2
        import sleepecg
    except ImportError as error:
        raise BeatprintError(f"{error.name} is missing; pip install -e '.[bench]'") from error

    def neurokit(ecg: Ecg) -> object:
        return neurokit2.ecg_findpeaks(neurokit2.ecg_clean(ecg, RATE_HZ), RATE_HZ)

    return {
        "sleepecg, C": lambda ecg: sleepecg.detect_heartbeats(ecg, RATE_HZ, backend="c"),
        "NeuroKit2": neurokit,
        "py-ecg-detectors": ecgdetectors.Detectors(RATE_HZ).pan_tompkins_detector,
    }


def run_viper(frames: Path, passes: int, wrapper: tuple[str, ...] = ()) -> str:
    """Run the detector `passes` times over a file of frames, and return the error stream."""
    arguments = [str(_SCRIPT), str(frames), str(RATE_HZ), str(passes)]
    return subprocess.run(
        [*wrapper, *interpreter(), "-X", "heapsize=256M", *arguments],
        env={"MICROPYPATH": str(Path(beatcore.__file__).parents[1])},
        capture_output=True,
        text=True,
        check=True,
    ).stderr


def viper_seconds(frames: Path, passes: int) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run_viper(frames, passes)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def peer_seconds(detect: Callable[[Ecg], object], ecg: Ecg) -> float:
    before = time.process_time()
    detect(ecg)
    return time.process_time() - before


def samples_a_second(frames: Path, ecg: Ecg, rounds: int) -> dict[str, float]:
    detectors = peers()
    passes = 1 + _SAMPLES_A_ROUND // len(ecg)
    # Taking turns spreads the machine's other work over all of them.
    times = [
        [viper_seconds(frames, 0), viper_seconds(frames, passes)]
        + [peer_seconds(detect, ecg) for detect in detectors.values()]
        for _ in range(rounds)
    ]
    start_up, ours, *theirs = np.min(times, axis=0)
    seconds = [(ours - start_up) / passes, *theirs]
    return {name: len(ecg) / best for name, best in zip([OURS, *detectors], seconds, strict=True)}


def instructions(frames: Path, valgrind: str) -> int:
    """For one pass: the difference between two passes and one."""
    callgrind = (valgrind, "--tool=callgrind", f"--callgrind-out-file={frames}.out")
    reports = [run_viper(frames, passes, callgrind) for passes in (1, 2)]
    once, twice = (int(re.findall(r"Collected : (\d+)", report)[-1]) for report in reports)
    return twice - once


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("recording")
    parser.add_argument("--rounds", type=int, choices=range(1, 100), default=7, metavar="N")
    options.add_reading_options(parser)
    arguments = parser.parse_args()
    try:
        whole = read_recording(arguments.recording, rate=arguments.rate, channel=arguments.channel)
        frames = to_frames(whole, RATE_HZ)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "frames.bin"
            frames.tofile(path)
            speeds = samples_a_second(path, frames[:, 0].astype(float), arguments.rounds)
            print("| detector | million samples a second | Beatprint's speed against it |")
            print("|---|---|---|")
            for name, speed in speeds.items():
                print(f"| {name} | {speed / 1e6:.1f} | {speeds[OURS] / speed:.2f} |", flush=True)
            if valgrind := shutil.which("valgrind"):
                counted = frames[: _COUNTED_S * RATE_HZ]
                counted.tofile(path)
                per_second = instructions(path, valgrind) * RATE_HZ // len(counted)
                print(f"\n{per_second:,} instructions for each second of signal at {RATE_HZ} Hz")
    except BeatprintError as error:
        console.report(error)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
