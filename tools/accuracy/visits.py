"""Enrol at one visit and probe at another: error rates, calibration, front ends, identification."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace

from beatprint.errors import BeatprintError
from beatprint.evaluation.metrics import equal_error_rate, rates, summarise
from beatprint.evaluation.runner import Outcome, Trial
from beatprint.methods.chain import ChainMethod, ChainVerifier
from beatprint.methods.interface import Example
from beatprint.models.enrolment import make_enrolment
from beatprint.running.framed import FramedRecording
from beatprint.training.spoiling import Spoiler, high_pass
from tools.accuracy.study import (
    CHAIN,
    HEADLINES,
    MOTION,
    SAME_DAY,
    WEEKS,
    Protocol,
    Row,
    Study,
    share,
)

Change = Callable[[FramedRecording], FramedRecording]


def attempt_all(
    study: Study,
    protocol: Protocol,
    method: ChainMethod | None = None,
    enrol_as: Change = lambda recording: recording,
    probe_as: Change = lambda recording: recording,
) -> Outcome:
    outcome = Outcome([], {}, [])
    for fold, population in study.folds(protocol):
        verifier = ChainVerifier(method or ChainMethod(), population)
        models = {}
        for person, own in fold.enrolments.items():
            try:
                examples = [Example(enrol_as(s.features[CHAIN]), person, s.visit) for s in own]
                models[person] = verifier.enroll(examples)
            except BeatprintError as error:
                outcome.failures_to_enrol[person] = str(error)
        for sample in fold.probes:
            probe = Example(probe_as(sample.features[CHAIN]), "", sample.visit)
            outcome.trials.extend(
                Trial(
                    wearer, sample.person, sample.row, sample.condition, verifier.verify(m, probe)
                )
                for wearer, m in models.items()
            )
    return outcome


def decisions(figures: Row) -> Row:
    return {
        f"{side} {ending}": figures[side][ending]
        for side in ("wearers", "strangers")
        for ending in ("accepted", "rejected")
    }


def was_kept_aside(person: str) -> bool:
    """The third of the people who played no part in choosing the chain's design and settings."""
    return zlib.crc32(person.replace("senssmarttech", "sens").encode()) % 3 == 0


def headlines(study: Study) -> Iterator[Row]:
    for protocol in HEADLINES:
        outcome = attempt_all(study, protocol)
        figures = summarise(outcome)
        aside = [trial for trial in outcome.trials if was_kept_aside(trial.person)]
        yield {
            "enrol -> probe": protocol.title,
            "people": len({trial.person for trial in outcome.trials if trial.genuine}),
            "EER": figures["eer"],
            "95% interval": "{:.1%} to {:.1%}".format(*figures["eer_interval"]),
            "EER, probes kept aside": equal_error_rate(aside),
            **decisions(figures),
            "wearer's median": "{beats:.0f} beats, {seconds:.1f} s".format(**figures["wearers"]),
            "not enrolled": len(outcome.failures_to_enrol),
        }


def calibration(study: Study) -> Iterator[Row]:
    """Each cell is strangers accepted / wearers rejected / wearers accepted."""
    for asked in (0.001, 0.003, 0.01, 0.03, 0.1):
        row: Row = {"asked, both rates": asked}
        for protocol in HEADLINES:
            method = ChainMethod(false_accept=asked, false_reject=asked)
            got = decisions(rates(attempt_all(study, protocol, method).trials))
            row[protocol.title] = (
                "{strangers accepted:.2%} / {wearers rejected:.1%} / {wearers accepted:.0%}"
            ).format_map(got)
        yield row


def motion(study: Study) -> Iterator[Row]:
    figures = summarise(attempt_all(study, MOTION))
    for condition, own in (*figures["by_condition"].items(), ("all", figures)):
        yield {"activity": condition, "pieces": own["wearers"]["attempts"], **decisions(own)}


def _through(spoiler: Spoiler, gain: float = 1.0) -> Change:
    def change(recording: FramedRecording) -> FramedRecording:
        spoiled = spoiler.apply(recording.opening(600))
        if gain == 1:
            return spoiled
        # Framing would undo a gain, so it is applied to the frames, as a front end's would be.
        frames = spoiled.frames.copy()
        frames[:, 0] = (32768 + gain * (frames[:, 0] - 32768.0)).round().clip(2, 65535)
        return spoiled.with_frames(frames)

    return change


def at(rate_hz: int) -> Change:
    return _through(Spoiler(0, rate_hz=rate_hz))


def front_ends(study: Study) -> Iterator[Row]:
    # No corner here is one that training uses.
    filtered = Spoiler(0, high_pass(2, 0.7))
    cases = [(f"{rate} Hz", at(rate), at(rate)) for rate in (100, 128, 200, 256)]
    cases += [(f"{a} Hz -> {b} Hz", at(a), at(b)) for a, b in ((250, 100), (250, 128), (128, 250))]
    cases += [
        ("gain -> a tenth", at(250), _through(Spoiler(0), 0.1)),
        ("no filter -> 0.7 Hz high-pass", at(250), _through(filtered)),
        ("all three, 250 Hz -> 128 Hz", at(250), _through(replace(filtered, rate_hz=128), 0.1)),
    ]
    for title, enrol_as, probe_as in cases:
        row: Row = {"enrol -> probe": title}
        for protocol in (WEEKS, SAME_DAY):
            got = rates(attempt_all(study, protocol, None, enrol_as, probe_as).trials)
            row[f"{protocol.title}: EER"] = got["eer"]
            row[f"{protocol.data_set} wearers / strangers accepted"] = (
                f"{got['wearers']['accepted']:.0%} / {got['strangers']['accepted']:.2%}"
            )
        yield row


def identification(study: Study) -> Iterator[Row]:
    by_probe: dict[int, list[Trial]] = {}
    for trial in attempt_all(study, WEEKS).trials:
        by_probe.setdefault(trial.row, []).append(trial)
    best = [max(own, key=lambda t: (t.attempt.score, not t.genuine)) for own in by_probe.values()]
    sizes = sorted({len(own) for own in by_probe.values()})
    yield {
        "models": " or ".join(map(str, sizes)),
        "recordings": len(best),
        "right person first": share(trial.genuine for trial in best),
    }


def known_imposters(study: Study) -> Iterator[Row]:
    """Each wearer's household is the three others whose *enrolment* recordings score highest."""
    accepted: dict[tuple[str, bool], list[bool]] = {}
    for fold, population in study.folds(WEEKS):
        verifier = ChainVerifier(ChainMethod(), population)
        enrolments = {p: [s.example(CHAIN) for s in own] for p, own in fold.enrolments.items()}
        for wearer, own in enrolments.items():
            plain = verifier.enroll(own)
            others = [person for person in enrolments if person != wearer]
            others.sort(key=lambda p: -(verifier.verify(plain, enrolments[p][0]).score or 0))
            imposters = [enrolments[person][0].features for person in others[:3]]
            recordings = [example.features for example in own]
            warned = make_enrolment(recordings, population, imposters=imposters).model.blob
            for probe in fold.probes:
                if probe.person in (wearer, *others[:3]):
                    for blob in (plain, warned):
                        decision = verifier.verify(blob, probe.example(CHAIN)).decision
                        key = "wearer" if probe.person == wearer else "household", blob is warned
                        accepted.setdefault(key, []).append(decision == "accept")
    for who in ("household", "wearer"):
        yield {
            "who": who,
            "attempts": len(accepted[who, False]),
            "accepted": share(accepted[who, False]),
            "accepted with --imposter": share(accepted[who, True]),
        }
