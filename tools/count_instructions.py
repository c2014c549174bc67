"""Count the machine instructions that a second of signal at 250 Hz costs, with callgrind.

The code runs from .mpy files on the x86-64 interpreter, with a model enrolled from the same
recording, so that every usable beat is judged. Start-up is left out. The whole firmware runs from
`firmware.wearable` with its drivers, sampler and log. The chip models are not counted: their
answers are taped in a first run and played back by built-in functions in the second, and only the
small cost of that playback stays in, in place of the port's own calls.

example: python tools/count_instructions.py ../shared/data/mitdb/100.hea
"""

import argparse
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from beatcore import frames
from beatprint import console
from beatprint.commands import options
from beatprint.enrolment import enroll
from beatprint.errors import BeatprintError
from beatprint.framing import to_frames
from beatprint.readers import read_recording
from beatprint.recording import Recording
from beatprint.simulator import compile_tree, interpreter

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from hardware.benches import DEVICE, PAIRS, Bench, for_linked_firmware

RATE_HZ = 250
CHAIN_TARGET, FIRMWARE_TARGET = 500_000, 2_000_000
QUEUE_MS = 32
CLOCKS_MHZ = {"ESP32": 240, "ESP32-C3": 160}
# An assumption: these cores need more instructions than x86-64, and wait for code in flash.
CYCLES_PER_INSTRUCTION = (2, 5)
_COUNTS_PER_MV = 2000


class Counter:
    """Runs tests/device/count_firmware.py in `folder`."""

    def __init__(self, folder: Path, recording: Recording, seconds: int) -> None:
        self._folder = folder
        self._seconds = seconds
        self._model = bytes(enroll([recording]).blob).hex()
        compile_tree(folder / "code", "x64")
        signal = to_frames(recording, RATE_HZ)[: seconds * RATE_HZ]
        if not signal[:, 1:].any():
            signal[:, 1:] = frames.ZERO + np.array([0, 0, frames.COUNTS_PER_G])
        signal.tofile(folder / "frames.bin")
        values = np.where(signal == frames.MISSING, np.nan, signal.astype(float) - frames.ZERO)
        self._played = Recording(
            values[:, 0] / _COUNTS_PER_MV, RATE_HZ, values[:, 1:] / frames.COUNTS_PER_G
        )

    def chain(self) -> dict[str, object]:
        self._describe(())
        summary, (_, total) = self._count("chain")
        return {"part": "chain", "per_second": total // self._seconds, "beats_judged": summary[-1]}

    def firmware(self, pair: tuple[str, str]) -> dict[str, object]:
        self._describe(pair)
        taped = self._run("record", [])
        summary, (_, *parts) = self._count("replay")
        if summary != taped:
            raise BeatprintError(f"the replay gave {summary} and the chips {taped}; mend the tape")
        return {
            "part": " + ".join(pair),
            "per_second": sum(parts) // self._seconds,
            "callbacks_per_second": sum(parts[::2]) // self._seconds,
            "longest_step": max(parts[1::2]),
            "beats_judged": summary[-1],
        }

    def _describe(self, pair: tuple[str, ...]) -> None:
        script = [(self._seconds, "interrupt", None)]
        bench = Bench(self._folder, self._played, {name: {} for name in pair}, script=script)
        bench.describe(model=self._model, chips=pair)

    def _count(self, part: str) -> tuple[list[int], list[int]]:
        """The chain's summary, and the instructions between each mark and the next."""
        output = self._folder / "callgrind.out"
        callgrind = [shutil.which("valgrind") or "", "--tool=callgrind", "--dump-before=unsetenv"]
        callgrind += ["--combine-dumps=yes", "--dump-line=no", f"--callgrind-out-file={output}"]
        summary = self._run(part, callgrind)
        totals = re.findall(r"^totals: (\d+)", output.read_text(), re.MULTILINE)
        # Start-up has marks of its own. The script's begin with two that have nothing between.
        mark, *counts, _ = itertools.dropwhile(lambda count: count > 10_000, map(int, totals))
        output.unlink()
        return summary, [count - mark for count in counts]

    def _run(self, part: str, wrapper: list[str]) -> list[int]:
        script = [str(for_linked_firmware("count_firmware.py", self._folder)), "bench.json", part]
        silent_line, open_end = os.pipe()
        result = subprocess.run(
            [*wrapper, *interpreter(), "-X", "heapsize=64M", *script],
            env={"MICROPYPATH": f"{DEVICE / 'standin'}:{self._folder / 'code'}"},
            cwd=self._folder,
            stdin=silent_line,
            capture_output=True,
            text=True,
            check=False,
        )
        os.close(silent_line)
        os.close(open_end)
        if not result.stdout.endswith("]\n"):
            raise BeatprintError(f"the {part} run failed: {result.stdout}{result.stderr[-500:]}")
        return json.loads(result.stdout)


def _estimate(instructions: int, scale: float, unit: str) -> str:
    """A range for each chip, of the seconds that the instructions take, times `scale`."""
    least, most = (instructions * cycles * scale / 1e6 for cycles in CYCLES_PER_INSTRUCTION)
    return ", ".join(
        f"{least / mhz:.1f}-{most / mhz:.1f}{unit} on the {chip}"
        for chip, mhz in CLOCKS_MHZ.items()
    )


def _show(result: dict) -> None:
    target = CHAIN_TARGET if result["part"] == "chain" else FIRMWARE_TARGET
    per_second = result["per_second"]
    print(
        f"{result['part']}: {per_second:,} instructions a second (target {target:,}),"
        f" {result['beats_judged']} beats judged"
    )
    print(f"  estimated load: {_estimate(per_second, 100, '%')}")
    if step := result.get("longest_step"):
        print(f"  longest step: {step:,} instructions; the callback queue allows {QUEUE_MS} ms")
        print(f"  estimated length: {_estimate(step, 1000, ' ms')}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("recording")
    parser.add_argument("--seconds", type=int, default=60, help="how much of it (default: 60)")
    parser.add_argument("--pairs", type=int, default=len(PAIRS), help="how many pairs of chips")
    options.add_reading_options(parser)
    options.add_json_option(parser)
    arguments = parser.parse_args()
    show = console.print_json if arguments.json else _show
    try:
        if not shutil.which("valgrind"):
            raise BeatprintError("callgrind is missing; install valgrind")
        whole = read_recording(arguments.recording, rate=arguments.rate, channel=arguments.channel)
        seconds = min(arguments.seconds, int(whole.seconds))
        with tempfile.TemporaryDirectory() as folder:
            counter = Counter(Path(folder), whole.cut(0, seconds), seconds)
            show(counter.chain())
            for pair in PAIRS[: arguments.pairs]:
                show(counter.firmware(pair))
    except BeatprintError as error:
        console.report(error)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
