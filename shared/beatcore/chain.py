"""The whole signal chain, as the firmware and the host both run it."""

from . import events
from .front import Front
from .judge import Judge
from .model import Model
from .settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Chain(Front):
    """Feed it frames; it calls `on_event(event)`, which reads the attributes that it needs.

    Without a model it finds and gates beats, and stays undecided.
    """

    uses_vibration: bool  # there only if the model has chest vibration; False without ulab

    def __init__(self, rate_hz: int, model: "Model | None" = None) -> None:
        super().__init__(rate_hz, model.settings if model else Settings())
        self.on_event: "Callable[[int], None] | None" = None
        self.decision = events.UNDECIDED
        self.reason = events.STARTED
        self.evidence = 0
        judge = None
        if model:
            judge = model.vibration.judge(model, self) if model.vibration else Judge(model, rate_hz)
        self._judge = judge
        self.accept_at = judge.accept_at if judge else 0
        self.reject_at = judge.reject_at if judge else 0
        self.updating = judge.updating if judge else False
        self._first_decision = events.UNDECIDED
        self._first_beats = self._first_seconds = self._first_tick = 0

    def summary(self) -> "tuple[int, int, int, int, int]":
        """The first decision, the usable beats, seconds and tick until it, and the whole score."""
        score = self._judge.score() if self._judge else 0
        if self._first_decision == events.UNDECIDED:
            return events.UNDECIDED, self.usable_beats, self.seconds, self.tick, score
        return self._first_decision, self._first_beats, self._first_seconds, self._first_tick, score

    def template_state(self) -> bytes:
        return self._judge.drift.to_bytes() if self._judge else b""

    def restore_template(self, data: bytes) -> bool:
        return self._judge.drift.restore(data) if self._judge else False

    def reset_template(self) -> None:
        if self._judge:
            self._judge.drift.reset()

    def happened(self, event: int) -> None:
        judge = self._judge
        if judge and event == events.BEAT and self.beat_fault == events.USABLE:
            judge.updating = self.updating
            judge.take(self.features.values, self.activity, self.features.rr_ms)
            self._announce(judge, event)
            if judge.template_moved:
                self._tell(events.TEMPLATE)
        else:
            self._tell(event)

    def interrupted(self, reason: int) -> None:
        if self._judge:
            self._judge.interrupt(reason)
            self._announce(self._judge, -1)

    def _announce(self, judge: Judge, cause: int) -> None:
        self.evidence, self.accept_at = judge.evidence, judge.accept_at
        changed = judge.decision != self.decision
        self.decision, self.reason = judge.decision, judge.reason
        if cause >= 0:
            self._tell(cause)
        if changed:
            if self._first_decision == events.UNDECIDED:
                self._first_decision, self._first_beats = self.decision, self.usable_beats
                self._first_seconds, self._first_tick = self.seconds, self.tick
            self._tell(events.DECISION)

    def _tell(self, event: int) -> None:
        if self.on_event:
            self.on_event(event)
