"""Every method with its defaults, on the same people and recordings, as `evaluate --method all`."""

from beatprint.evaluation.cohort import extract_cohort
from beatprint.evaluation.protocol import plan_folds
from beatprint.evaluation.runner import Trial, run_folds
from beatprint.manifest import read_manifest
from beatprint.methods import METHODS, make_methods

from .bench import Bench, eer_with_interval, print_table, share

PROTOCOLS = {
    "heartprint": ("Heartprint", [("1", "2"), ("1", "3R")]),
    "ecgid": ("ECG-ID", [("1", "2")]),
    "senssmarttech": ("SensSmartTech", [("rest", "rest"), ("rest", "recovery")]),
}


def run(bench: Bench) -> None:
    methods = make_methods(list(METHODS))
    results: dict[str, list[list[Trial]]] = {}
    for data_set, (title, visits) in PROTOCOLS.items():
        entries = read_manifest(bench.manifests / f"{data_set}.csv")
        samples = extract_cohort(entries, methods, jobs=bench.jobs).samples
        for enroll, probe in visits:
            folds = plan_folds(samples, [enroll], [probe])
            columns = results[f"{title} {enroll} -> {probe}"] = []
            for name, method in methods.items():
                if all(name in sample.refusals for sample in samples):
                    columns.append([])
                else:
                    outcome = run_folds(method, name, folds, jobs=bench.jobs)
                    columns.append(outcome.trials + outcome.locked_out)
    for title, cell in (("EER", eer_with_interval), ("Wearers / strangers accepted", accepted)):
        print_table(
            title,
            ["enrol -> probe", *methods],
            ([key, *(cell(t) if t else "-" for t in row)] for key, row in results.items()),
        )


def accepted(trials: list[Trial]) -> str:
    sides = ([trial for trial in trials if trial.genuine == genuine] for genuine in (True, False))
    return " / ".join(share(side, "accept") for side in sides)
