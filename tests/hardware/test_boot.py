"""Each board's real boot path, from the compiled image's main.py on, with the chip models."""

import re
import tempfile

import numpy as np
import pytest
from scipy import signal

from beatcore import events
from beatprint.bringup.choices import stock_board
from beatprint.models.enrolment import enroll
from beatprint.readers import read_recording
from beatprint.recordings.recording import Recording
from beatprint.recordings.synthetic import SyntheticPerson
from beatprint.verification import Verdict, verify
from hardware.benches import CHIPS, PAIRS, ROOT, Bench, for_linked_firmware, wiring


@pytest.fixture
def boot(tmp_path, installed):
    def run(recording, model, devices, chip="esp32", script=(), board_text=None):
        flash = installed(tempfile.mkdtemp(dir=tmp_path), chip, board_text)
        script = [*script, (recording.seconds, "interrupt", None)]
        return Bench(tmp_path, recording, devices, chip, script).run(
            for_linked_firmware("boot_board.py", tmp_path),
            [],
            flash=str(flash),
            led=wiring(chip)["led"]["anode"],
            model=model and bytes(model.blob).hex(),
        )

    return run


def example(name):
    """A board file from the guide."""
    guide = (ROOT / "docs" / "hardware.md").read_text()
    return re.search(rf"```py\n(# {name}\n.*?)```", guide, re.DOTALL)[1]


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize(("ecg", "motion"), PAIRS)
def test_the_led_follows_the_wearer_and_ctrl_c_ends_it(boot, wearer, model, chip, ecg, motion):
    recording = wearer.record(50, lead_off=[(22, 25)])
    report = boot(recording, model, {ecg: {}, motion: {"clock_ppm": 9000}}, chip)
    assert report["board_name"] == chip
    assert (report["sampler"]["ecg"], report["sampler"]["accelerometer"]) == (ecg, motion)
    assert report["sampler"]["gaps"] == 0
    times, levels = zip(*report["led"], strict=True)
    assert levels == (1, 0, 1, 0)
    assert times[1::2] == pytest.approx((22.1, 50), abs=0.2)
    # It then sat for an hour at the REPL, where the watchdog would have ended the script.
    assert report["ended"] == "KeyboardInterrupt()"
    assert (report["watchdog_ms"], report["timers_left"]) == (10_000, 0)


def test_a_stranger_never_lights_the_led(boot, model):
    report = boot(SyntheticPerson(2).record(30), model, {"ad8232": {}})
    assert report["summary"][1] > 0 > report["summary"][4]
    assert report["led"] == []


def test_the_watchdog_resets_a_board_that_hangs(boot, wearer, model):
    report = boot(wearer.record(30), model, {"ad8232": {}}, script=[(3, "busy", 11_000)])
    assert report["ended"] == "Reset('watchdog',)"


@pytest.mark.parametrize("ecg", ["ad8232", "max30003"])
def test_a_gap_is_logged_and_costs_the_wearer_nothing(boot, wearer, model, ecg):
    report = boot(wearer.record(30), model, {ecg: {}}, script=[(20, "hold", 400)])
    assert report["logged_gaps"] == [report["sampler"]["lost_frames"]]
    assert 98 <= report["logged_gaps"][0] <= 122  # an overflow also spoils what the FIFO held
    assert [level for _, level in report["led"]] == [1, 0]


def test_a_board_files_callback_is_told_each_decision(boot, wearer, model):
    text = stock_board("esp32") + "told = []\non_decision = told.append\n"
    report = boot(wearer.record(25), model, {"max30003": {}}, board_text=text)
    assert report["told"] == [events.UNDECIDED, events.ACCEPT, events.UNDECIDED]


def test_the_guides_own_board_runs(boot, wearer, model):
    report = boot(wearer.record(25), model, {"ad8232": {}}, board_text=example("badge.py"))
    assert report["board_name"] == "badge"
    assert [level for _, level in report["led"]] == [1, 0]


def test_a_board_file_can_bring_its_own_sensor(boot, wearer, model):
    text = """
from firmware.sensors import Sensor
NAME = "own"
class Silent(Sensor):
    name = "silent"
    def read(self, samples, capacity):
        return 0
ecg = Silent
"""
    sampler = boot(wearer.record(5), model, {}, board_text=text)["sampler"]
    assert (sampler["ecg"], sampler["ecg_fault"]) == ("silent", "no samples")


def test_a_wrong_pin_ends_at_the_repl_with_no_watchdog(boot, wearer):
    text = 'NAME = "own"\nAD8232 = {"output": 4}'
    report = boot(wearer.record(5), None, {}, board_text=text)
    assert "not on ADC1" in report["ended"]
    assert "watchdog_ms" not in report


@pytest.fixture(scope="module")
def trials(data):
    """Real people's second recordings, each against two models, with the host's verdicts."""
    folders = sorted((data / "ecgid").glob("Person_*"))[:6]

    def read(folder, number):
        # The models leave out the chips' anti-aliasing filters, so that is done here.
        ecg = read_recording(folder / f"rec_{number}.hea", channel="ECG I").ecg
        return Recording(signal.resample_poly(ecg - np.median(ecg), 1, 2), 250)

    models = [enroll([read(folder, 1)]) for folder in folders]
    pairs = [
        (read(folder, 2), models[index - step])
        for index, folder in enumerate(folders)
        for step in (0, 1)
    ]
    return [(recording, model, verify(recording, model)) for recording, model in pairs]


@pytest.mark.parametrize(("ecg", "motion"), PAIRS)
def test_a_board_agrees_with_the_host_on_real_recordings(boot, trials, ecg, motion):
    """A chip samples at its own instants, so evidence just past a bound may fall just short."""
    assert {"accept", "reject"} <= {host.decision for *_, host in trials}
    differences = []
    for recording, model, host in trials:
        report = boot(recording, model, {ecg: {}, motion: {"clock_ppm": -7000}})
        board = Verdict.from_summary(report["summary"], 250)
        assert board.score == pytest.approx(host.score, abs=1.5, rel=0.15)
        if board.decision != host.decision:
            differences.append({board.decision, host.decision})
    assert len(differences) <= 1 and {"accept", "reject"} not in differences
