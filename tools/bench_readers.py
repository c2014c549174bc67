"""Times the reading of a 24-hour recording in each format, beside the field's usual reader.

    python tools/bench_readers.py

Each reading runs in a process of its own. The files take about 1 GB of temporary space.
"""

import os
import sys
import tempfile
from pathlib import Path

RATE_HZ, DAY_S, REPEATED_S = 250, 86_400, 600

OURS = "from beatprint.readers import read_recording; read_recording(path)"
WFDB = "import wfdb; wfdb.rdrecord(path[:-4])"
CASES = [
    ("WFDB", "day.hea", WFDB),
    ("WFDB with acceleration", "moving.hea", WFDB),
    ("EDF", "day.edf", "import edfio; edfio.read_edf(path).signals[0].data"),
    ("CSV, seconds", "seconds.csv", "import pandas; pandas.read_csv(path)"),
    ("CSV, dates", "dates.csv", "import pandas; pandas.read_csv(path, parse_dates=[0])"),
]


def write_files(folder: Path) -> None:
    import edfio
    import numpy as np

    from beatprint.recording import Recording
    from beatprint.synthetic import SyntheticPerson
    from beatprint.writers import write_recording

    part, repeats = SyntheticPerson(1).record(REPEATED_S, rate=RATE_HZ), DAY_S // REPEATED_S
    assert part.acceleration is not None
    counts = np.tile(np.rint(part.ecg * 200), repeats)
    moves = np.tile(part.acceleration.astype(np.float32), (repeats, 1))
    write_recording(folder / "day", Recording(counts, RATE_HZ))
    write_recording(folder / "moving", Recording(counts, RATE_HZ, moves))
    edfio.Edf([edfio.EdfSignal(counts, RATE_HZ, label="ECG")]).write(folder / "day.edf")
    templates = [
        "".join(f"@.{1000 * at // RATE_HZ:03d},{value:.3f}\n" for at, value in enumerate(second))
        for second in part.ecg.reshape(-1, RATE_HZ)
    ]
    for name, stamp in (("seconds", "{0}"), ("dates", "2026-01-05T{1:02d}:{2:02d}:{3:02d}")):
        with (folder / f"{name}.csv").open("w") as file:
            file.write("time,ecg\n")
            for second in range(DAY_S):
                whole = stamp.format(second, second // 3600, second // 60 % 60, second % 60)
                file.write(templates[second % REPEATED_S].replace("@", whole))


def measure(*arguments: str) -> tuple[float, float]:
    """CPU seconds and peak megabytes of a Python process."""
    child = os.posix_spawn(sys.executable, [sys.executable, *arguments], os.environ)
    _, status, usage = os.wait4(child, 0)
    if status:
        sys.exit(f"bench_readers: this failed: python {' '.join(arguments)}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return usage.ru_utime + usage.ru_stime, peak_bytes / 1e6


def main() -> None:
    if sys.argv[1:2] == ["--write"]:
        write_files(Path(sys.argv[2]))
        return
    print("| format | CPU seconds | peak MB | against | time | memory |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        # A child's peak memory starts at its parent's, so this process must stay small.
        measure(__file__, "--write", folder)
        for title, name, peer in CASES:
            (seconds, peak), (peer_seconds, peer_peak) = (
                measure("-c", f"path = {str(Path(folder, name))!r}; {code}")
                for code in (OURS, peer)
            )
            library = peer.split(";")[0].removeprefix("import ")
            ratios = f"{seconds / peer_seconds:.2f}× | {peak / peer_peak:.2f}×"
            print(f"| {title} | {seconds:.1f} | {peak:.0f} | {library} | {ratios} |", flush=True)


if __name__ == "__main__":
    main()
