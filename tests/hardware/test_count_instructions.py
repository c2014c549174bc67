"""Counts of instructions do not depend on the machine's load, so they can guard against slowing."""

import shutil

import pytest

from tools.benchmark.instructions import Counter


def test_sampling_and_the_main_loop_cost_what_they_did(tmp_path, wearer):
    if not shutil.which("valgrind"):
        pytest.skip("needs valgrind")
    counter = Counter(tmp_path, wearer.record(30), 6)
    chain, firmware = counter.chain(), counter.firmware(("ad8232", "lsm6dsox"))
    assert firmware["beats_judged"] == pytest.approx(chain["beats_judged"], abs=1)
    assert chain["beats_judged"] >= 3
    assert (
        0 < firmware["callbacks_per_second"] < firmware["per_second"] - chain["per_second"] < 1.3e6
    )
    assert firmware["longest_step"] > firmware["per_second"] / 25
