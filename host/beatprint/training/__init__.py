"""Training a population model from a cohort."""

import warnings
from collections.abc import Sequence

from beatprint.errors import BeatprintError, BeatprintWarning
from beatprint.methods.interface import Example
from beatprint.models.population import Population
from beatprint.training.background import CREDIT, background_hearts
from beatprint.training.calibration import calibrate
from beatprint.training.hearts import gather_hearts
from beatprint.training.projection import fit_space

FEWEST_PEOPLE = 4
_ENOUGH_PEOPLE = 50


def train_population(
    examples: Sequence[Example], credit: str = "", *, background: bool = True
) -> Population:
    """Learn from examples whose features are `FramedRecording`s."""
    hearts = gather_hearts(examples)
    people = len({heart.person for heart in hearts})
    repeated = len({heart.person for heart in hearts if len(heart.stretches) > 1})
    if repeated < FEWEST_PEOPLE:
        raise BeatprintError(
            f"training needs at least {FEWEST_PEOPLE} people with two usable recordings each, "
            f"and there are {repeated}; add people, or use the shipped population model"
        )
    if people < _ENOUGH_PEOPLE:
        warnings.warn(
            f"{people} people are too few to train a good population model; "
            "the shipped one will probably do better",
            BeatprintWarning,
            stacklevel=2,
        )
    if background:
        hearts += background_hearts()
        credit = f"{credit} {CREDIT}".strip()
    return Population(fit_space(hearts), calibrate(hearts), people, credit)
