"""report.html: a study's answer, its plot and its table, in one file that needs nothing else."""

import base64
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

import pandas as pd

from ptm_abm.experiments.studies.names import Words, parameter_name, sentence
from ptm_abm.experiments.studies.observed import observations_of
from ptm_abm.experiments.studies.result import Result
from ptm_abm.experiments.sweep.deciles import DECILES
from ptm_abm.params import FIELDS

_TITLES = {
    "compare": "What does each case change?",
    "marginal": "What does one more dollar bring?",
    "threshold": "How much is enough to end evasion?",
    "optimize": "Which values are best?",
    "sensitivity": "Which parameters matter?",
    "calibrate": "Which values fit the data?",
}
_SETTINGS = {
    "steps": "Horizon, in steps",
    "burn_in": "Means are over the steps after",
    "reform_at": "The reform comes after step",
    "reform_years": "It is taken back after so many steps",
    "discount": "Yearly rate of discount",
    "replicates": "Replicates",
    "samples": "Samples",
    "seed": "Seed",
    "ended": "Share of runs that must end",
    "audit_cost": "Cost of an audit, in mean incomes",
    "maximize": "To be as high as can be",
    "minimize": "To be as low as can be",
    "measure": "Measure",
}
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem }
.item { margin: .2rem 0 .2rem 1.5rem }
.warning { background: #fdf1dc; padding: .5rem .8rem }
img { max-width: 100% }
table { border-collapse: collapse; font-size: 14px; display: block; overflow-x: auto }
table + table { margin-top: 1.5rem }
th, td { text-align: left; padding: .3rem .8rem .3rem 0; border-top: 1px solid #ccc }
"""


def report_html(
    result: Result,
    asked: Mapping[str, Any],
    png: bytes | None,
    versions: Mapping[str, str],
    words: Words,
) -> bytes:
    parts = [
        f'<p class="item">{escape(line)}</p>' if line.startswith(" ") else f"<p>{escape(line)}</p>"
        for line in result.answer
    ]
    parts += [f'<p class="warning"><b>Warning:</b> {escape(line)}</p>' for line in result.warnings]
    if png:
        source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
        parts.append(f'<img alt="The answer above, as a plot" src="{source}">')
    if result.kind == "compare":
        numbers = _findings(result)
    else:
        numbers = [_estimates(result.table, asked, words)]
    question = [pd.DataFrame(_question(asked, words), columns=["Setting", "Value"]).astype(str)]
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{_TITLES[result.kind]}</title>
<style>{_STYLE}</style>
<h1>{_TITLES[result.kind]}</h1>
{"".join(parts)}
<h2>The numbers</h2>
{_html(numbers)}
<h2>The question</h2>
{_html([*_cases(asked), *question])}
<p>Other parameters have their defaults, which runs.csv lists. Made with
{escape(", ".join(map(" ".join, versions.items())))}.</p>
</html>
""".encode()


def _html(tables: list[pd.DataFrame]) -> str:
    form = "{:.5g}".format
    return "".join(t.to_html(index=False, border=0, na_rep="", float_format=form) for t in tables)


def _parameter(name: str) -> str:
    words = parameter_name(name).removeprefix("the ")
    return name if words == name and name not in FIELDS else f"{sentence(words)} ({name})"


def _measure(name: str, words: Words) -> str:
    return sentence(words(name).level.removeprefix("the "))


def _findings(result: Result) -> list[pd.DataFrame]:
    """Return a table for each case. A decile's change is in per cent of its net income."""
    tables, drawn = [], result.drawn
    for case, found in drawn["found"].items():
        rows = []
        measures = (*drawn["told"], *DECILES, *drawn["audited"])
        for measure in (m for m in measures if found[m].known):
            f = found[measure]
            if measure in DECILES and f.baseline:
                (change, low, high), unit = f.change(100 / abs(f.baseline)), "%"
            else:
                (change, low, high), unit = f.change(), " points" if f.scale > 1 else ""
            shares = [f"{v:.1%}" for k, v in f.row().items() if k.startswith("share_")]
            title = f"{f.name.title}, of {f.name.whole}" if f.name.whole else f.name.title
            rows.append([title, *f.levels(), change + unit, f"{low} to {high}", *shares])
        heads = ["Measure", drawn["course"].columns[0], case, "Change", "95% interval"]
        if result.worlds is not None:
            heads += ["Worlds where it rises", "Where it falls"]
        tables.append(pd.DataFrame(rows, columns=heads))
    return tables


def _estimates(table: pd.DataFrame, asked: Mapping[str, Any], words: Words) -> pd.DataFrame:
    if "vary" in asked:
        varied = [each["name"] for each in asked["vary"]]
        names = [_parameter(k) if k in varied else _measure(k, words) for k in table["name"]]
        table = table.assign(name=names)
    return table.rename(columns=lambda name: sentence(name.replace("_", " ")))


def _cases(asked: Mapping[str, Any]) -> Iterator[pd.DataFrame]:
    """Yield a column for each case, and a row for each parameter in which they differ."""
    cases = asked.get("cases", [])
    rows = []
    for name in dict.fromkeys(k for case in cases for k in case["values"]):
        usual = FIELDS[name].default if name in FIELDS else "the default"
        usual = "the world's" if name in asked.get("uncertain", ()) else usual
        if name not in asked["fixed"]:
            rows.append([_parameter(name), *(str(c["values"].get(name, usual)) for c in cases)])
    if rows:
        yield pd.DataFrame(rows, columns=["Case", *(case["name"] for case in cases)])


def _question(asked: Mapping[str, Any], words: Words) -> Iterator[tuple[str, str]]:
    for each in asked.get("vary", ()):
        yield _parameter(each["name"]), f"varied from {each['low']:g} to {each['high']:g}"
    for name, values in asked.get("uncertain", {}).items():
        yield _parameter(name), f"uncertain: {values}"
    for name, ends in asked.get("limits", {}).items():
        sides = {"min": "at least", "max": "at most"}
        yield _measure(name, words), ", ".join(f"{sides[k]} {v:g}" for k, v in ends.items())
    for each in observations_of(asked.get("observed", {})):
        yield (
            sentence(each.in_words(words).removeprefix("the ")),
            f"observed {each.value} ± {each.error}",
        )
    for name, value in asked["fixed"].items():
        yield _parameter(name), str(value)
    for key, title in _SETTINGS.items():
        if (value := asked.get(key)) is not None:
            title = "Worlds" if key == "samples" and "uncertain" in asked else title
            yield title, _measure(value, words) if isinstance(value, str) else str(value)
