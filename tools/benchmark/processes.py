"""What a process costs."""

import os
import subprocess
import sys
from typing import NamedTuple

from beatprint.errors import BeatprintError

# A child's peak memory starts at its parent's, so a small process stands between.
_LAUNCHER = """import os, sys
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


class Cost(NamedTuple):
    seconds: float
    peak_mb: float
    output: str
    errors: str


def measure(*command: object, statuses: tuple[int, ...] = (0,), **environment: str) -> Cost:
    words = [str(word) for word in command]
    result = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *words],
        env=os.environ | {"OMP_NUM_THREADS": "1"} | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    output, _, last = result.stdout.rstrip().rpartition("\n")
    status, seconds, peak = last.split()
    # MicroPython's launcher exits with 0 even after an exception.
    if int(status) not in statuses or "Traceback" in output:
        raise BeatprintError(f"this failed: {' '.join(words)}: {(output + result.stderr)[-500:]}")
    peak_bytes = int(peak) * (1 if sys.platform == "darwin" else 1024)
    return Cost(float(seconds), peak_bytes / 1e6, output, result.stderr)
