"""Rebuild the background hearts and the population model that ship in the package.

python tools/make_manifests.py ../shared/data build/manifests
python tools/train_population.py build/manifests
"""

import argparse
from pathlib import Path

from beatprint.evaluation.cohort import extract_cohort
from beatprint.methods.chain import ChainMethod
from beatprint.methods.interface import Example
from beatprint.models.population import SHIPPED
from beatprint.readers.manifest import read_manifest
from beatprint.training import train_population
from beatprint.training.background import save_background
from beatprint.training.hearts import gather_hearts

# ad8232 is under the GPL, so it is only ever tested on.
TRAINING_SETS = (
    "heartprint",
    "ecgid",
    "senssmarttech",
    "senssmarttech_lead_I",
    "senssmarttech_v4",
    "mitdb",
    "exercise",
)
CREDIT = (
    "Learned from Heartprint (Islam et al., Data 7(10):141, 2022) and, from PhysioNet (Goldberger "
    "et al., Circulation 101(23), 2000): ECG-ID (Lugovaya 2005), SensSmartTech (Lazović et al. "
    "2024), the MIT-BIH Arrhythmia Database (Moody and Mark 2001) and Wrist PPG During Exercise "
    "(Jarchi and Casson, Data 2(1):1, 2017)."
)


def _examples(manifests: Path, *names: str) -> list[Example]:
    entries = [entry for name in names for entry in read_manifest(manifests / f"{name}.csv")]
    cohort = extract_cohort(entries, {"chain": ChainMethod()})
    if cohort.unreadable:
        raise SystemExit(cohort.unreadable[0][1])
    return [sample.example("chain") for sample in cohort.samples]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifests", type=Path, help="the folder that make_manifests.py wrote")
    manifests = parser.parse_args().manifests
    save_background(gather_hearts(_examples(manifests, "ludb")))
    population = train_population(_examples(manifests, *TRAINING_SETS), CREDIT)
    population.save(SHIPPED)
    print(f"{population.people} people and the background -> {SHIPPED}")


if __name__ == "__main__":
    main()
