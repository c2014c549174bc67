"""Rebuild the population model that ships in the package.

python tools/make_manifests.py ../shared/data build/manifests
python tools/train_population.py build/manifests
"""

import argparse
from pathlib import Path

from beatprint.evaluation.cohort import extract_cohort
from beatprint.manifest import read_manifest
from beatprint.methods.chain import ChainMethod
from beatprint.population import SHIPPED
from beatprint.training import train_population

# ad8232 is under the GPL, so it is only ever tested on.
TRAINING_SETS = (
    "heartprint",
    "ecgid",
    "senssmarttech",
    "senssmarttech_lead_I",
    "senssmarttech_v4",
    "ludb",
    "mitdb",
    "exercise",
)
CREDIT = (
    "Learned from Heartprint (Islam et al., Data 7(10):141, 2022) and, from PhysioNet (Goldberger "
    "et al., Circulation 101(23), 2000): ECG-ID (Lugovaya 2005), SensSmartTech (Lazović et al. "
    "2024), LUDB (Kalyakulina et al., IEEE Access 8, 2020), the MIT-BIH Arrhythmia Database (Moody "
    "and Mark 2001) and Wrist PPG During Exercise (Jarchi and Casson, Data 2(1):1, 2017)."
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("manifests", type=Path, help="the folder that make_manifests.py wrote")
    parser.add_argument("-o", "--output", type=Path, default=SHIPPED)
    arguments = parser.parse_args()
    entries = [
        entry
        for name in TRAINING_SETS
        for entry in read_manifest(arguments.manifests / f"{name}.csv")
    ]
    cohort = extract_cohort(entries, {"chain": ChainMethod()})
    if cohort.unreadable:
        parser.exit(2, f"{cohort.unreadable[0][1]}\n")
    population = train_population([sample.example("chain") for sample in cohort.samples], CREDIT)
    population.save(arguments.output)
    print(f"{population.people} people -> {arguments.output}")


if __name__ == "__main__":
    main()
