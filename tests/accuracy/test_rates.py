"""The figures of docs/accuracy.md, each held to its target, or else near today's value."""

import json

import pytest

from beatprint.evaluation.metrics import rates
from tools.accuracy import board, faults, visits, wear
from tools.accuracy.study import RECOVERY, SAME_DAY, WEEKS, YEAR, Study
from tools.make_manifests import make_manifests


@pytest.fixture(scope="module")
def study(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("manifests")
    list(make_manifests(data, folder))
    return Study(folder, jobs=1)


@pytest.fixture(scope="module")
def headlines(study):
    return {row["enrol -> probe"]: row for row in visits.headlines(study)}


@pytest.mark.parametrize(
    ("protocol", "eer", "wearers"),
    [(WEEKS, 0.05, 0.82), (YEAR, 0.06, 0.7), (SAME_DAY, 0.02, 0.95), (RECOVERY, 0.07, 0.6)],
    ids=["weeks", "year", "same day", "recovery"],
)
def test_headlines(headlines, protocol, eer, wearers):
    row = headlines[protocol.title]
    assert row["EER"] <= eer
    assert row["wearers accepted"] >= wearers
    assert row["strangers accepted"] <= 0.01
    assert row["strangers rejected"] >= 0.35
    assert row["not enrolled"] <= 1


def test_the_asked_rate_holds_when_a_small_cohort_trains_alone(study, cli):
    manifest = study.manifests / "senssmarttech.csv"
    words = ("--enroll", "rest", "--probe", "recovery", "--jobs", 1, "--json")
    figures = json.loads(cli("evaluate", manifest, *words)[1])
    assert figures["strangers"]["accepted"] <= 0.01
    assert figures["wearers"]["accepted"] >= 0.6


def test_on_the_simulated_board(study):
    (row,) = board.on_the_board(study)
    assert row["same as the host"] == 1
    assert row["wearers accepted"] >= 0.8
    assert row["strangers accepted"] <= 0.02


def test_motion(study):
    *_, row = visits.motion(study)
    assert row["wearers accepted"] > 0.5
    assert row["wearers rejected"] <= 0.05
    assert row["strangers accepted"] <= 0.02


def test_a_slow_board_with_a_model_from_a_fast_recording(study):
    got = rates(visits.attempt_all(study, SAME_DAY, probe_as=visits.at(100)).trials)
    assert got["wearers"]["accepted"] >= 0.95
    assert got["strangers"]["accepted"] <= 0.015


def test_no_fault_rejects_a_wearer_or_lets_strangers_in(study):
    for row in faults.faults(study):
        assert row["wearers rejected"] == 0, row
        assert row["strangers accepted"] <= 0.01, row


def test_identification(study):
    (row,) = visits.identification(study)
    assert row["right person first"] >= 0.85


def test_known_imposters_are_accepted_less_often(study):
    household, wearer = visits.known_imposters(study)
    assert household["accepted with --imposter"] < household["accepted"] / 4
    assert wearer["accepted with --imposter"] > 0.7


def test_a_change_of_wearer(study):
    assert next(wear.swaps(study))["median beats"] <= 10
