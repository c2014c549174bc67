"""Power cuts and bad flash, on real littlefs."""

import hashlib

import pytest

from beatcore import events, records
from beatcore.signing import Signer
from beatprint.logs.audit import SOUND, audit, signers_for
from beatprint.logs.record import Record

BOARD_ID = b"test rig"
KEYS = [b"\1" * 32, b"\2" * 32]


def parse(text):
    data = bytes.fromhex(text)
    return [Record.parse(data[at:]) for at in range(0, len(data), records.SIZE)]


def checks(log):
    return audit(log, BOARD_ID, signers_for(BOARD_ID, KEYS))


def hash_of(model):
    return hashlib.sha256(model.blob).hexdigest()[:32]


@pytest.mark.parametrize(
    ("operation", "changed"),
    [
        ("flash", {"model", "template"}),
        ("log", set()),
        ("template", {"template"}),
        ("pair", {"key"}),
        ("pair again", {"key"}),
        ("erase", {"model", "template"}),
    ],
)
def test_a_cut_at_any_write_leaves_the_old_or_the_new_state(on_device, operation, changed):
    old, *cuts, new = on_device("cut_power.py", operation)
    print(f"\n{operation}: {len(cuts)} cuts")
    assert len(cuts) >= 10
    parts = ("model", "template", "key")
    assert {part for part in parts if old[part] != new[part]} == changed
    for part in parts:
        states = {str(state[part]) for state in [old, *cuts, new]}
        # The template is saved twice there: at its first move, and when the log is read.
        assert len(states) <= (3 if (operation, part) == ("template", "template") else 2)
    for state in [*cuts, new]:
        log = parse(state["log"])
        assert state["writable"]
        assert set(checks(log)) <= set(SOUND)
        assert log[-2].kind == records.BOOT
        assert (records.FAULT, records.BAD_MODEL) not in [(r.kind, r.detail) for r in log]
        reported = parse(state["reported"])
        kept = [record for record in reported if record.sequence >= log[0].sequence]
        assert log[: len(kept)] == kept
        assert len(kept) >= len(reported) - 78  # only the oldest file may be overwritten
    if operation == "log":
        assert parse(new["log"])[0].sequence == 78


@pytest.mark.parametrize("case", ["full", "worn out"])
def test_flash_that_takes_nothing_stops_neither_verification_nor_the_old_model(
    on_device, model, case
):
    (state,) = on_device("spoil_flash.py", case)
    assert state["refusal"].startswith("flash")
    assert (state["model"], state["decision"]) == (hash_of(model), events.ACCEPT)
    assert state["failing"]


def test_records_lost_to_a_full_flash_are_counted(on_device):
    (state,) = on_device("spoil_flash.py", "full, then freed")
    log = parse(state["log"])
    (lost,) = [r.value for r in log if (r.kind, r.detail) == (records.FAULT, records.RECORDS_LOST)]
    assert lost + sum(record.kind == records.GAP for record in log) >= 30 > lost > 0
    assert set(checks(log)) == {"unsigned"}


def test_on_a_small_flash_the_log_overwrites_itself_sooner_and_says_so(on_device):
    (state,) = on_device("spoil_flash.py", "full of log")
    log = parse(state["log"])
    assert log[0].sequence > 0 and log[-1].sequence >= 20 * 78
    assert (records.FAULT, records.FLASH_FULL) in [(r.kind, r.detail) for r in log]
    assert set(checks(log)) == {"unsigned"}


def test_noise_in_any_block_does_not_stop_verification(on_device):
    assert on_device("spoil_flash.py", "noise") == 16 * [{"decision": events.ACCEPT}]


def test_a_damaged_model_is_logged_and_never_run(on_device, strangers_model):
    (state,) = on_device("spoil_flash.py", "/model")
    assert state["first_decision"] == events.UNDECIDED
    assert (records.FAULT, records.BAD_MODEL) in [(r.kind, r.detail) for r in parse(state["log"])]
    assert state["model"] == hash_of(strangers_model)


def test_a_damaged_template_gives_way_to_the_enrolled_one(on_device):
    assert on_device("spoil_flash.py", "/template")[0]["first_decision"] == events.ACCEPT


def test_a_damaged_key_leaves_the_board_shut_and_verifying(on_device):
    (state,) = on_device("spoil_flash.py", "/key")
    assert state["paired"] and state["key"] != Signer(KEYS[0]).key_id.hex()
    assert state["first_decision"] == events.ACCEPT


def test_a_damaged_log_goes_on_and_shows_the_damage(on_device):
    (state,) = on_device("spoil_flash.py", "/log/0")
    first, *rest = checks(parse(state["log"]))
    assert first not in SOUND and set(rest) <= set(SOUND)


def test_steady_wear_erases_few_blocks(on_device):
    (state,) = on_device("spoil_flash.py", "wear")
    print(f"\n{state['steady']} erases in 15 minutes, {state['writes']} for 200 writes of the log")
    assert state["decision"] == events.ACCEPT
    assert 0 < state["steady"] <= 30
    assert 0 < state["writes"] <= 300
