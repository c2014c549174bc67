"""Do wavelets last best across visits? Do forward selection and the dropping of beats help?"""

from collections.abc import Sequence

from beatprint.evaluation.cohort import Sample
from beatprint.evaluation.protocol import plan_folds
from beatprint.methods.tantinger import Tantinger

from .bench import Bench, eer, eer_with_interval, in_runs, of_runs, personal_eer, print_table

VARIANTS = {
    "fiducial": Tantinger("fiducial"),
    "AC/DCT": Tantinger("acdct"),
    "wavelet": Tantinger("wavelet"),
    "fiducial, no selection": Tantinger("fiducial", selection=False),
    "AC/DCT, no selection": Tantinger("acdct", selection=False),
    "wavelet, no selection": Tantinger("wavelet", selection=False),
    "wavelet, no beat dropped": Tantinger("wavelet", drop_bad_beats=False),
}


def run(bench: Bench) -> None:
    samples = {
        drop: bench.samples("heartprint", Tantinger(drop_bad_beats=drop)) for drop in (True, False)
    }
    print_table(
        "Heartprint, EER",
        [
            "features",
            "a beat, 1 -> 1",
            "a beat, 1 and 2 -> 3R",
            "the same, mean personal",
            "a recording, 1 and 2 -> 3R",
        ],
        ([label, *cells(bench, m, samples[m.drop_bad_beats])] for label, m in VARIANTS.items()),
    )


def cells(bench: Bench, method: Tantinger, samples: Sequence[Sample]) -> list[str]:
    within = bench.trials(method, in_runs(plan_folds(samples, ["1"], ["1"]), [1], 4))
    across = bench.trials(method, in_runs(plan_folds(samples, ["1", "2"], ["3R"]), [1, None], 4))
    beats, recordings = of_runs(across, "3R", 1), of_runs(across, "3R", None)
    return [eer(within), eer(beats), personal_eer(beats), eer_with_interval(recordings)]
