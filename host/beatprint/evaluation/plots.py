"""The report's charts, as SVG. No name from a manifest goes into one."""

import io
import re
from collections.abc import Mapping, Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from beatprint.evaluation.metrics import Floats, Ranking, scores_of
from beatprint.evaluation.runner import Trial

_SIDES = (("strangers", False, "#d55e00"), ("wearers", True, "#0072b2"))
_METHOD_COLOURS = ("#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#d55e00", "#0072b2")
_DET_TICKS = np.array([0.1, 0.5, 2, 5, 10, 20, 40, 60, 80])
_MOST_BEATS = 60


def det_curves(trials: Mapping[str, Sequence[Trial]]) -> str:
    """Both error rates at every threshold, on normal-deviate axes."""
    axes = _axes("DET curve", "strangers accepted (%)", "wearers rejected (%)", height=4.6)
    low, high = 0.0005, 0.85
    axes.plot(ndtri([low, high]), ndtri([low, high]), color="0.7", linewidth=0.8, linestyle=":")
    for (name, own), colour in zip(trials.items(), _METHOD_COLOURS[-len(trials) :], strict=True):
        ranking = Ranking(own)
        curve, eer = ranking.error_curve(), ranking.equal_error_rate()
        if curve is not None and eer is not None:
            # Rates of zero lie at infinity: draw them along the edge.
            axes.plot(*ndtri(np.clip(curve, low, 0.999)), color=colour, label=f"{name}: {eer:.1%}")
            axes.plot(*ndtri([max(eer, low)] * 2), "o", color=colour, markersize=4)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(ndtri(_DET_TICKS / 100), [f"{tick:g}" for tick in _DET_TICKS])
    limits = (ndtri(low) - 0.05, ndtri(high))
    axes.set(xlim=limits, ylim=limits)
    axes.legend(title="equal error rate", loc="best", fontsize="small")
    return _svg(axes, "det")


def score_distributions(name: str, trials: Sequence[Trial]) -> str:
    axes = _axes(
        "Score distributions", "score (the end bins hold the tails)", "share of attempts (%)"
    )
    scores = scores_of(trials)
    genuine = np.array([trial.genuine for trial in trials])
    scored = np.isfinite(scores)
    if not scored.any():
        return _empty(axes, f"{name} scores", "no probe had a usable beat")
    sides = [scores[scored & (genuine == side)] for side in (False, True)]
    edges = np.histogram_bin_edges([end for own in sides if len(own) for end in _bulk(own)], 40)
    for label, side, colour in _SIDES:
        own = genuine == side
        counts, _ = np.histogram(np.clip(scores[own & scored], edges[0], edges[-1]), edges)
        missing = np.count_nonzero(own & ~scored)
        label += f" ({missing} with no score)" if missing else ""
        axes.stairs(
            100 * counts / own.sum(), edges, fill=True, alpha=0.55, color=colour, label=label
        )
    axes.legend(fontsize="small")
    return _svg(axes, f"{name} scores")


def evidence_against_beats(name: str, trials: Sequence[Trial]) -> str:
    axes = _axes(
        "Evidence against beats", "usable beats", "evidence (median, 10th to 90th centile)"
    )
    if not any(trial.attempt.evidence for trial in trials):
        return _empty(axes, f"{name} evidence", "this method does not gather evidence by the beat")
    for label, side, colour in _SIDES:
        paths = [t.attempt.evidence for t in trials if t.genuine == side and t.attempt.evidence]
        if not paths:
            continue
        # Stop where most probes have ended, so that the curve is not of a few fast hearts.
        length = min(_MOST_BEATS, int(np.median([len(path) for path in paths])))
        columns = [[path[beat] for path in paths if beat < len(path)] for beat in range(length)]
        low, middle, high = np.transpose([np.quantile(c, [0.1, 0.5, 0.9]) for c in columns])
        beats = np.arange(1, length + 1)
        axes.fill_between(beats, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.plot(beats, middle, ".-", color=colour, label=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(fontsize="small")
    return _svg(axes, f"{name} evidence")


def _bulk(scores: Floats) -> tuple[float, float]:
    """A range without the far tails, which would squeeze the overlap into one bin."""
    low, high = np.quantile(scores, [0.25, 0.75])
    return max(scores.min(), low - 2 * (high - low)), min(scores.max(), high + 2 * (high - low))


def _axes(title: str, x_label: str, y_label: str, height: float = 3.5) -> Axes:
    axes = Figure(figsize=(5.2, height), layout="constrained").subplots()
    axes.set(title=title, xlabel=x_label, ylabel=y_label, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    return axes


def _empty(axes: Axes, key: str, why: str) -> str:
    axes.set_axis_off()
    axes.text(0.5, 0.5, why, ha="center", color="0.4", transform=axes.transAxes)
    return _svg(axes, key)


def _svg(axes: Axes, key: str) -> str:
    text = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    # The salt makes the ids repeatable, and different in each chart of a page.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": key}):
        axes.figure.canvas.print_figure(text, format="svg", metadata=no_metadata)
    svg = text.getvalue()
    # Inside HTML it needs no prologue or namespaces, nor the ids of groups, which would repeat.
    return re.sub(r' xmlns(:\w+)?="[^"]*"|(?<=<g) id="[^"]*"', "", svg[svg.index("<svg") :])
