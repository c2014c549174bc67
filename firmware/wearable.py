"""Starts Beatprint on a real board, from its board file. `main.py` calls `run`."""

from machine import WDT, Pin

from beatcore.events import ACCEPT
from beatcore.native import const
from firmware import wiring
from firmware.app import App
from firmware.sampler import Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_WATCHDOG_MS = const(10_000)
_WATCHDOG_AT_REST_MS = const(86_400_000)


def run(board: "Any", ecg: str = "auto", accelerometer: str = "auto") -> None:
    """Verify the wearer until Ctrl-C."""
    pin = None
    if hasattr(board, "DECISION_PIN"):
        pin = Pin(board.DECISION_PIN, Pin.OUT, value=0)
    callback: "Callable[[int], object] | None" = getattr(board, "on_decision", None)

    def on_decision(decision: int) -> None:
        if pin:
            pin(decision == ACCEPT)
        if callback:
            callback(decision)

    sampler = Sampler(wiring.find_ecg(board, ecg), wiring.find_accelerometer(board, accelerometer))
    app = App(
        sampler,
        board_name=board.NAME,
        on_decision=on_decision,
        feed_watchdog=lambda: watchdog.feed(),
    )
    # Started last, so that a mistake in a board file ends at the REPL and not in a loop of resets.
    watchdog = WDT(timeout=_WATCHDOG_MS)
    try:
        app.run()
    finally:
        # A watchdog cannot be stopped, but it can be told to wait for a day while mpremote works.
        WDT(timeout=_WATCHDOG_AT_REST_MS)
        if pin:
            pin(0)
