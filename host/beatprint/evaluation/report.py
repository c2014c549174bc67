"""One self-contained HTML page of an evaluation."""

from collections.abc import Mapping, Sequence
from html import escape

from beatprint.evaluation import plots, tables
from beatprint.evaluation.runner import Outcome

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Beatprint evaluation</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2128; background: #fff;
       max-width: 1040px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 1.8em; border-bottom: 1px solid #d0d7de }
svg { width: 500px; max-width: 100%; height: auto; vertical-align: top }
.table { display: inline-block; max-width: 100%; overflow-x: auto; vertical-align: top;
         margin: 0 1em 1em 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 2px 10px; text-align: right; white-space: nowrap }
th:first-child { text-align: left; white-space: pre-wrap }
tbody th { font-weight: normal }
thead { border-bottom: 1px solid #8c959f }
tbody tr:nth-child(even) { background: #f6f8fa }
.note { color: #57606a }
</style></head><body>
<h1>Beatprint evaluation</h1>"""

_HOW_TO_READ = (
    "The equal error rate (EER) comes from each probe's score, and its "
    "interval from resampling people. Accepted, rejected and undecided are the first decision that "
    "the method reached with its own thresholds. A probe with no usable beat counts."
)


def render(
    outcomes: Mapping[str, Outcome],
    figures: Mapping[str, tables.Figures],
    description: str,
    problems: Sequence[str] = (),
) -> str:
    """The page, for each method's outcome and its `metrics.summarise`."""
    parts = [
        _HEAD,
        f"<p>{escape(description)}</p>",
        _list(problems),
        _table(tables.overview(figures)),
        plots.det_curves({name: outcome.trials for name, outcome in outcomes.items()}),
        f'<p class="note">{_HOW_TO_READ}</p>',
    ]
    for name, outcome in outcomes.items():
        own = figures[name]
        parts += [
            f"<h2>{escape(name)}</h2>",
            plots.score_distributions(name, outcome.trials),
            plots.evidence_against_beats(name, outcome.trials),
            "<h3>Rates by condition of the probe</h3>",
            _table(tables.breakdown("condition", own["by_condition"])),
            "<h3>Rates by person</h3>",
            '<p class="note">Their own attempts, then strangers\' attempts on their model.</p>',
            "<details open>" if len(outcomes) == 1 else "<details>",
            f"<summary>{len(own['by_person'])} people, most wrong decisions first</summary>",
            _table(tables.breakdown("person", _worst_first(own["by_person"]))),
            "</details>",
            _list([f"{who} failed to enrol: {why}" for who, why in own["not_enrolled"].items()]),
        ]
    return "\n".join([*parts, "</body></html>\n"])


def _worst_first(people: Mapping[str, tables.Figures]) -> dict[str, tables.Figures]:
    def errors(name: str) -> float:
        own = people[name]
        return (own["wearers"]["rejected"] or 0) + (own["strangers"]["accepted"] or 0)

    return {name: people[name] for name in sorted(people, key=errors, reverse=True)}


def _list(items: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>" if items else ""


def _table(table: tables.Table) -> str:
    head = "".join(f"<th>{escape(cell)}</th>" for cell in table[0])
    body = "\n".join(
        f"<tr><th>{escape(label)}</th>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"
        for label, *cells in table[1:]
    )
    return (
        f'<div class="table"><table><thead><tr>{head}</tr></thead>\n'
        f"<tbody>{body}</tbody></table></div>"
    )
