"""How many beats does Wald's test need, and are its errors the alpha and beta that were asked?"""

from collections.abc import Sequence

import numpy as np

from beatprint.evaluation.protocol import Fold, plan_folds
from beatprint.evaluation.runner import Trial
from beatprint.methods.irvine import Irvine

from .bench import NAME, Bench, eer_with_interval, print_table, share

RISKS = (0.1, 0.05, 0.01, 0.005, 0.001, 0.0005, 0.0001)
HEAD = [
    "alpha = beta",
    *("wearer: mean beats", "decided", "rejected"),
    *("imposter: mean beats", "decided", "accepted"),
]


def run(bench: Bench) -> None:
    senssmarttech = bench.samples("senssmarttech", Irvine())
    (everybody,) = plan_folds(senssmarttech, ["rest"], ["rest"], folds=1)
    print_table(
        "As in the paper, on SensSmartTech at rest: the imposter is the nearest enrolled person",
        HEAD,
        (row(risk, closed_set(Irvine(risk, risk), everybody)) for risk in RISKS),
    )
    heartprint = plan_folds(bench.samples("heartprint", Irvine()), ["1"], ["2"])
    print_table(
        "Heartprint 1 -> 2: the imposters are strangers",
        HEAD,
        (row(risk, bench.trials(Irvine(risk, risk), heartprint)) for risk in RISKS),
    )

    plans = heartprint, plan_folds(senssmarttech, ["rest"], ["recovery"])
    in_seconds = Irvine(normalise=False)
    plans_in_seconds = (
        plan_folds(bench.samples("heartprint", in_seconds), ["1"], ["2"]),
        plan_folds(bench.samples("senssmarttech", in_seconds), ["rest"], ["recovery"]),
    )
    print_table(
        "Variants, EER",
        ["variant", "Heartprint 1 -> 2", "SensSmartTech rest -> recovery"],
        (
            [label, *(eer_with_interval(bench.trials(method, folds)) for folds in own)]
            for label, method, own in (
                ("as in the paper", Irvine(), plans),
                ("distances not divided by RR", in_seconds, plans_in_seconds),
                ("imposter nearest to the first beat", Irvine(imposter="first_beat"), plans),
            )
        ),
    )


def closed_set(method: Irvine, fold: Fold) -> list[Trial]:
    enrolments = {p: [s.example(NAME) for s in own] for p, own in fold.enrolments.items()}
    test = method.train([example for own in enrolments.values() for example in own])
    templates = {person: test.enroll(own) for person, own in enrolments.items()}
    return [
        Trial(wearer, probe.person, probe.row, "", test.verify(template, probe.example(NAME)))
        for wearer, template in templates.items()
        for probe in fold.probes
        if probe.person in (wearer, template.nearest_imposter)
    ]


def row(risk: float, trials: Sequence[Trial]) -> list[str]:
    cells = [f"{risk:g}"]
    for genuine, error in ((True, "reject"), (False, "accept")):
        side = [trial for trial in trials if trial.genuine == genuine]
        beats = [trial.attempt.beats for trial in side if trial.attempt.decision != "undecided"]
        cells += [f"{np.mean(beats):.1f}", share(side, "accept", "reject"), share(side, error)]
    return cells
