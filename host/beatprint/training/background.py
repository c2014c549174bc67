"""Hearts that join every training set, so that a small cohort still shows how people can differ.

They are the mean features of LUDB's people. LUDB has one recording of each, so they are never the
people of a test across visits. tools/train_population.py rebuilds the file.
"""

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from beatcore import features
from beatprint.files import replacing
from beatprint.training.hearts import Heart, Stretch, share_weight

CREDIT = "With background hearts from LUDB (Kalyakulina et al., IEEE Access 8, 2020; PhysioNet)."
_FILE = Path(__file__).with_name("background.npz")
_SETUP = (0, "background")


@functools.cache
def background_hearts() -> list[Heart]:
    with np.load(_FILE) as saved:
        rows = saved["centres"].astype(np.int32) + features.ZERO
        hearts = [
            Heart(f"\0background {person}", _SETUP, [Stretch("", row[None])], [])
            for person, row in zip(saved["people"], rows, strict=True)
        ]
        for (owner, spoiler), move in zip(saved["spoiled"], saved["moves"], strict=True):
            hearts[owner].spoiled.append((int(spoiler), move.astype(float)))
    return share_weight(hearts)


def save_background(hearts: Sequence[Heart]) -> None:
    arrays: dict[str, ArrayLike] = {
        "people": np.unique([heart.person for heart in hearts], return_inverse=True)[1],
        "centres": [heart.centre() for heart in hearts],
        "spoiled": [(n, which) for n, heart in enumerate(hearts) for which, _ in heart.spoiled],
        "moves": [move for heart in hearts for _, move in heart.spoiled],
    }
    with replacing(_FILE) as file:
        rounded = {name: np.rint(values).astype(np.int16) for name, values in arrays.items()}
        np.savez_compressed(file, **rounded)  # type: ignore[arg-type]
    background_hearts.cache_clear()
