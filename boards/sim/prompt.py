"""What Ctrl-C leads to: enough of a board's REPL, friendly and raw, for mpremote and for a person.

The unix port's own REPL would end the process at every soft reset.
"""

import os
import sys

import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.sim.world import World

_RAW_BANNER = "raw REPL; CTRL-B to exit\r\n>"


class _Machine:
    """The part of `machine` that tools use to start the firmware again."""

    reset = soft_reset = sys.exit


def _execute(source: bytearray, mode: str, names: "dict[str, Any]", then: str) -> None:
    try:
        exec(compile(source.decode(), "<stdin>", mode), names)
        print(then, end="")
    except Exception as error:
        print(then, end="")
        sys.print_exception(error)  # type: ignore[attr-defined]


def _print(*values: object, sep: str = " ", end: str = "\n") -> None:
    sys.stdout.write((sep.join([str(value) for value in values]) + end).replace("\n", "\r\n"))


def serve(world: "World", held: bytes, filesystem: object, read: "Callable[[], bytes]") -> None:
    """Returns when the board should start again."""
    vfs.umount("/flash")
    vfs.umount("/")
    vfs.mount(filesystem, "/")
    os.chdir("/")
    sys.path[:] = ["", "/lib"]
    sys.modules["machine"] = _Machine  # type: ignore[assignment]
    print("KeyboardInterrupt\r\n>>> ", end="")
    names, source, raw = {"print": _print}, bytearray(), False
    while True:
        for key in held:
            if key == 1 and raw and source == b"\x05A":
                print("R\x00", end="")  # no raw-paste mode
            elif key in (1, 2) and (raw or not source):
                raw = key == 1
                print("\r\n" + (_RAW_BANNER if raw else "MicroPython\r\n>>> "), end="")
            elif key == 3:
                print("" if raw else "\r\n>>> ", end="")
            elif key == 4 and not raw:
                return
            elif key == 4 and not source:
                names = {"print": _print}
                print("OK\r\nMPY: soft reboot\r\n" + _RAW_BANNER, end="")
            elif key == 4:
                print("OK", end="")
                _execute(source, "exec", names, "\x04")
                print("\x04>", end="")
            elif key == 13 and not raw:
                print("\r")
                if source.strip():
                    _execute(source, "single", names, "")
                print("\r>>> ", end="")
            else:
                if raw or 32 <= key < 127:
                    source.append(key)
                    print("" if raw else chr(key), end="")
                continue
            source = bytearray()
        world.wait(1000)
        held = read()
