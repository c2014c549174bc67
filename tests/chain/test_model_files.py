"""The wearer's model and the population model as files."""

import json
from pathlib import Path

import numpy as np
import pytest

from beatcore import model as blob
from beatcore import settings
from beatprint.errors import BeatprintError
from beatprint.models.enrolment import enroll
from beatprint.models.population import Population
from beatprint.models.wearer_model import WearerModel
from beatprint.readers import read_recording
from beatprint.verification import verify
from hearts import STRANGER, WEARER, resealed, wearers_model, with_field

FIXTURES = Path(__file__).with_name("fixtures")
TEMPLATES_AT = blob.HEADER_SIZE + settings.SIZE
TABLE_AT = TEMPLATES_AT + 6 + 2 * blob.FEATURES


def test_version_1_of_the_model_still_knows_its_wearer():
    model = WearerModel.load(FIXTURES / "wearer-v1.bpm")
    assert verify(read_recording(FIXTURES / "wearer.csv"), model).decision == "accept"
    assert verify(STRANGER.record(20), model).score < 0


def test_version_1_of_the_population_model_still_enrols():
    model = enroll([WEARER.record(40)], population=Population.load(FIXTURES / "population-v1.json"))
    assert verify(WEARER.record(20, visit=1), model).score > 0
    assert verify(STRANGER.record(20), model).score < 0


def test_every_cut_and_every_altered_byte_is_refused():
    good = wearers_model().blob
    for at in range(len(good)):
        for bad in (good[:at], good[:at] + bytes([good[at] ^ 0x10]) + good[at + 1 :]):
            with pytest.raises(BeatprintError, match="beatprint enroll"):
                WearerModel(bad)


@pytest.mark.parametrize(
    ("at", "layout", "value"),
    [
        (4, "<H", 0),
        (6, "<H", 65535),
        *((at, "B", value) for at in (8, 9, 11) for value in (0, 255)),
        (10, "B", 255),
        (12, "<H", 60000),
        *((blob.HEADER_SIZE + 2 * index, "<h", -32768) for index in range(settings.SIZE // 2)),
        *((TEMPLATES_AT + 2 * index, "<h", 32767) for index in range(3)),
        (TEMPLATES_AT + 6, "<H", 0),
        *((TABLE_AT + 48 * row, "<H", 65535) for row in range(7)),
        *((TABLE_AT + 48 * row, "<H", 0) for row in range(1, 7)),
    ],
)
def test_absurd_sizes_and_values_are_refused_despite_a_good_checksum(at, layout, value):
    with pytest.raises(BeatprintError, match=r"impossible|out of range"):
        WearerModel(with_field(wearers_model().blob, at, layout, value))


def test_a_later_model_says_so():
    later = with_field(wearers_model().blob, 4, "<H", blob.VERSION + 1)
    with pytest.raises(BeatprintError, match="later version"):
        WearerModel(resealed(later + bytes(9000)))


def test_the_fullest_model_fits_8_kib():
    recordings = [
        WEARER.record(30, activity=activity, heart_rate=heart_rate)
        for activity in ("still", "walk", "run")
        for heart_rate in (70, 140)
    ]
    model = enroll(recordings, imposters=[STRANGER.record(12)] * blob.MAX_IMPOSTERS)
    assert len(blob.Model(model.blob).templates) == blob.MAX_TEMPLATES
    assert len(model.blob) <= 8192


def test_a_population_model_reads_back_the_same(tmp_path):
    population = Population.load(FIXTURES / "population-v1.json")
    population.save(tmp_path / "copy.json")
    assert np.array_equal(
        Population.load(tmp_path / "copy.json").space.weights, population.space.weights
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: text.replace('"people":', '"people":1'), "damaged"),
        (lambda text: "[" * 100_000, "damaged"),
        (lambda text: "[]", "damaged"),
        (lambda text: json.dumps(json.loads(text) | {"version": 2}), "later version"),
    ],
)
def test_a_bad_population_model_is_refused(tmp_path, change, message):
    (tmp_path / "bad.json").write_text(change((FIXTURES / "population-v1.json").read_text()))
    with pytest.raises(BeatprintError, match=message):
        Population.load(tmp_path / "bad.json")
