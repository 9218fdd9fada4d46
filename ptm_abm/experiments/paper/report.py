"""report.html: the claims and the figures in one file that needs nothing else."""

import base64
from collections.abc import Mapping
from html import escape

import pandas as pd

from ptm_abm.experiments.paper import drawn_networks, verdicts
from ptm_abm.experiments.paper.scale import Scale

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 70rem; margin: 2rem auto; padding: 0 1rem;
       color: #111; background: #fff }
p, figcaption { max-width: 48rem }
.wide { overflow-x: auto }
table { border-collapse: collapse; font-size: 14px }
th, td { text-align: left; vertical-align: top; padding: .35rem .6rem; border-top: 1px solid #ccc }
td:nth-child(n+3) { white-space: nowrap }
tr.differs { background: #fdf1dc }
tr.not.judged { color: #555 }
tr.differs td:last-child { font-weight: bold }
small { display: block; color: #444 }
figure { margin: 2.5rem 0; break-inside: avoid }
img { width: 100%; max-width: 52rem }
"""
_COLUMNS = ("figure", "claim", "paper", "ours", "horizon", "allowance", "verdict")
_SUBJECTS = {
    2: "evasion against audits",
    3: "who evades when incomes are unequal",
    4: "revenue pays for audits",
    5: "the two networks",
    6: "evasion on the networks",
}
_QUICK = """<p><b>This is the quick reproduction.</b> It judges the claims about the paper's theory
alone. Its runs are too short and too few to judge the others, though their values are shown. For
those, run <code>ptm reproduce</code>, or see its table in the manual's “Reproducing the paper”.</p>
"""


def captions(scale: Scale) -> dict[int, str]:
    points = (
        f"Points are means over {scale.window} and {scale.replicates} runs, with one standard "
        "deviation as the bar; they are hollow where at least half the runs had not settled."
    )
    theory = (
        "The paper's mean field is solid where stable and dashed where unstable; its lines at "
        "ρ = 0 and 1 are moved apart to be seen. Upright lines mark its thresholds, in black where "
        "curves share one. The dotted "
        "income-resolved theory is averaged over the same times as the points."
    )
    return {
        2: f"Evasion against the audit probability in a well-mixed population. {points} {theory}",
        3: "Power-law incomes, z = 2, P = 0.4. (a, b) The share of each group with at least a "
        f"given income, in one run at t = {scale.steps}; upright lines mark the groups' mean "
        "incomes. The other panels are not in the paper: (c, d) the share of evaders by income at "
        f"that time, and (e, f) the course of ρ, as means of {scale.replicates} runs with one "
        "standard deviation.",
        4: "Evasion against the fine when revenue pays for audits (β = γ = 1), for several "
        f"baselines of the audit probability. {points} {theory}",
        5: f"The two networks with mean degree 4, at {drawn_networks.NODES} nodes. A node's area "
        f"grows with its degree. WS4 is rewired with probability {drawn_networks.REWIRING} here, "
        "so that some shortcuts show; the runs use 0.01.",
        6: f"Evasion against the audit probability on the networks. {points} Each run has its own "
        "network. Upright lines mark the paper's thresholds on the first of them, for "
        "equal incomes. Dotted lines are the theory that each panel names, over the "
        "same times.",
    }


def tally(claims: pd.DataFrame) -> str:
    counts = claims["verdict"].value_counts()
    words = {"agrees": "in agreement", "differs": "different", "unclear": "unclear"}
    words[verdicts.NOT_JUDGED] = "not judged at this size"
    return ", ".join(f"{counts[k]} {word}" for k, word in words.items() if k in counts)


def verdict_on(figure: int, claims: pd.DataFrame) -> str:
    """Return a line of HTML. A figure is reproduced only if all its claims agree."""
    own = claims[claims["figure"] == figure]
    found = set(own["verdict"])
    if found == {"agrees"}:
        verdict = "reproduced"
    elif "differs" not in found:
        verdict = "no verdict"
    elif "agrees" in found or verdicts.NOT_JUDGED in found:
        verdict = "differs in part"
    else:
        verdict = "differs"
    return f"Figure {figure}, {_SUBJECTS[figure]}: <b>{verdict}</b>. Its claims: {tally(own)}."


def report_html(
    scale: Scale, claims: pd.DataFrame, pngs: Mapping[int, bytes], versions: Mapping[str, str]
) -> bytes:
    figures = "\n".join(
        f"<figure><p>{verdict_on(k, claims)}</p>\n"
        f'<img alt="Figure {k}" src="data:image/png;base64,'
        f'{base64.b64encode(pngs[k]).decode()}">\n'
        f"<figcaption><b>Figure {k}.</b> {escape(caption)}</figcaption></figure>"
        for k, caption in captions(scale).items()
    )
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Reproduction of “A dynamic model of Tax Evasion”</title>
<style>{_STYLE}</style>
<h1>Reproduction of “A dynamic model of Tax Evasion”</h1>
{"" if scale.can_judge_runs else _QUICK}
<ul>{"".join(f"<li>{verdict_on(k, claims)}</li>" for k in _SUBJECTS)}</ul>
<p>The paper is by Biondo, Burgio, Pluchino and Puglisi, arXiv:2010.11589. Each point here is
{scale.replicates} runs of {scale.steps} time units, with {scale.n_agents} citizens, half of whom
evade at the start, and the tax rate T = 0.15. Power-law incomes have κ = 1.6 on [1, 100].</p>
<h2>Claims</h2>
<p>Of {len(claims)} claims: {tally(claims)}. A claim agrees if our value is within the allowance of
the paper's. For a printed number that is half a unit of its last digit, plus our 95% interval (±)
if ours is simulated. For a claim in words we chose it: {verdicts.CLOSE} for “very accurate”, “the
same” and “no worse”, and {verdicts.LOOSE} for “similar” and “good”. A claim of “above” or “below”
is unclear if our interval spans the limit. “Theory” is the paper's mean field, which has no
horizon.</p>
<div class="wide"><table>
<tr>{"".join(f"<th>{name.capitalize()}</th>" for name in _COLUMNS)}</tr>
{"".join(map(_row, claims.to_dict("records")))}</table></div>
<h2>Figures</h2>
{figures}
<p><small>Made with {escape(", ".join(f"{k} {v}" for k, v in versions.items()))}.</small></p>
</html>
""".encode()


def _row(claim: Mapping[str, object]) -> str:
    cells = {name: escape(str(claim[name])) for name in _COLUMNS}
    if claim["remark"]:
        cells["claim"] += f"<small>{escape(str(claim['remark']))}</small>"
    return f'<tr class="{claim["verdict"]}"><td>{"</td><td>".join(cells.values())}</td></tr>\n'
