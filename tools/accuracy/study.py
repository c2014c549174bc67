"""The public data sets, read once, and population models that have not seen the people tested."""

import functools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from beatprint.evaluation.cohort import Sample, extract_cohort
from beatprint.evaluation.parallel import run_all
from beatprint.evaluation.protocol import Fold, plan_folds
from beatprint.methods.chain import ChainMethod
from beatprint.models.population import Population
from beatprint.readers.manifest import read_manifest
from beatprint.training import train_population
from tools.train_population import TRAINING_SETS

CHAIN = "beatprint"
Row = dict[str, Any]


@dataclass(frozen=True)
class Protocol:
    title: str
    data_set: str
    enroll: str
    probes: tuple[str, ...]


WEEKS = Protocol("Heartprint 1 -> 2", "heartprint", "1", ("2",))
YEAR = Protocol("Heartprint 1 -> 3R", "heartprint", "1", ("3R",))
SAME_DAY = Protocol("ECG-ID 1 -> 2", "ecgid", "1", ("2",))
RECOVERY = Protocol("SensSmartTech rest -> recovery", "senssmarttech", "rest", ("recovery",))
MOTION = Protocol("ad8232 rest -> motion", "ad8232", "rest", ("arms", "squats", "walk", "run"))
HEADLINES = (WEEKS, YEAR, SAME_DAY, RECOVERY)


class Study:
    def __init__(self, manifests: Path, jobs: int | None = None) -> None:
        self.manifests, self.jobs = manifests, jobs
        self._populations: dict[frozenset[Sample], Population] = {}
        self.samples = functools.cache(self._read)

    def folds(self, protocol: Protocol) -> list[tuple[Fold, Population]]:
        """As `beatprint evaluate` makes them, with every other training set as --train-with."""
        folds = plan_folds(
            self.samples(protocol.data_set),
            [protocol.enroll],
            protocol.probes,
            folds=3 if protocol.data_set in TRAINING_SETS else 1,
            train_with=self._training([protocol.data_set]),
        )
        return list(zip(folds, self._train([fold.training for fold in folds]), strict=True))

    def population_without(self, *data_sets: str) -> Population:
        return self._train([self._training(data_sets)])[0]

    def _read(self, data_set: str) -> list[Sample]:
        entries = read_manifest(self.manifests / f"{data_set}.csv")
        cohort = extract_cohort(entries, {CHAIN: ChainMethod()}, jobs=self.jobs)
        if cohort.unreadable:
            raise SystemExit(cohort.unreadable[0][1])
        return cohort.samples

    def _training(self, but: Collection[str]) -> list[Sample]:
        return [s for name in TRAINING_SETS if name not in but for s in self.samples(name)]

    def _train(self, cohorts: Sequence[Sequence[Sample]]) -> list[Population]:
        new = [own for own in cohorts if frozenset(own) not in self._populations]
        calls = [([sample.example(CHAIN) for sample in own],) for own in new]
        trained = run_all(train_population, calls, "training", self.jobs)
        self._populations.update(zip(map(frozenset, new), trained, strict=True))
        return [self._populations[frozenset(own)] for own in cohorts]


def share(flags: Iterable[object]) -> float:
    counted = [bool(flag) for flag in flags]
    return sum(counted) / len(counted)
