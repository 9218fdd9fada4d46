"""The run in words: its classes, and of one update who met whom and why she switched or stayed."""

from typing import Any

from ptm_abm.agent import TaxAgent
from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.behaviours import Progressive, Targeted
from ptm_abm.errors import brief
from ptm_abm.model import TaxModel
from ptm_abm.runtime.watch import Player, Update
from ptm_abm.ties import strictly_above
from ptm_abm.viz.page.cast import name_of, summary
from ptm_abm.viz.page.scene import Scene


def notes(model: TaxModel) -> list[str]:
    """Return what there is to say of the model's classes."""
    assembly = assembly_of(model)
    lines = [
        f"{name_of(cls)} changes nothing while incomes are equal: choose others under Incomes."
        for cls in _idle(model)
    ]
    if not model.follows_paper or model.agent_parameters:
        shares = (f"{name_of(k)} ({share:.0%})" for k, share in model.agent_shares.items())
        setup = assembly.first_setup
        theirs = [key for key in setup.written if set(setup.owners_of(key)) & set(setup.agents)]
        own = (f"{key} = {brief(setup.written[key], 40)}" for key in theirs)
        lines.append(f"Agents: {', '.join((*shares, *own))}.")
        docs = {cls: summary(cls) for cls in model.agent_shares if cls is not TaxAgent}
        lines += [f"{name_of(cls)}: {doc}" for cls, doc in docs.items() if doc]
    if why := assembly.why_python:
        lines.append(why)
    lines += assembly.remarks
    if type(model) is not TaxModel:
        lines.append(f"Model: {type(model).__name__}, a whole step at a time.")
    return lines


def _idle(model: TaxModel) -> list[type]:
    """Return its ready classes that act on differences in income, if there are none."""
    setup = assembly_of(model).setup
    idle: list[type] = [
        owner.cls
        for owner in setup.agents
        if owner.cls is Targeted
        or (owner.cls is Progressive and setup.values(owner)["top_bracket"] >= 1)
    ]
    return idle if idle and model.incomes.min() == model.incomes.max() else []


def tell(update: Update, scene: Scene, follows_paper: bool) -> dict[str, Any]:
    """Return the sentence and its cast: she first, then her rivals, then her other peers."""
    picked = update.picked
    peers = sorted(update.peers, key=lambda peer: peer.evades == picked.evades)
    return {
        "sentence": sentence(update, scene.label(picked.index), follows_paper),
        "switched": bool(update.switched),
        "cast": [
            {
                "dot": scene.dot(player.index),
                "label": scene.label(player.index),
                "evades": bool(player.evades),
                "rival": bool(player.evades != picked.evades),
                "fate": f"{_fate(player)}, kept {_amount(player.net_income)}",
            }
            for player in (picked, *peers)
        ],
    }


def sentence(update: Update, label: str, follows_paper: bool) -> str:
    picked, rivals = update.picked, update.rivals
    hers, other = ("evading", "paying") if picked.evades else ("paying", "evading")
    outcome = f"switches to {other}" if update.switched else f"goes on {hers}"
    link = "so she" if follows_paper else "and by her own rule she"
    if not update.peers:
        return f"Citizen {label} has nobody to compare herself with, {link} {outcome}."
    if not rivals:
        return f"Citizen {label} sees nobody {other} among her peers, {link} {outcome}."

    mine, theirs = _compared(picked), sum(map(_compared, rivals)) / len(rivals)
    more, less = strictly_above(theirs, mine), strictly_above(mine, theirs)
    digits = 3
    while (more or less) and _amount(mine, digits) == _amount(theirs, digits):
        digits += 1
    verdict = "more" if more else "less" if less else "just as much"
    who = f"her {other} peer" if len(rivals) == 1 else f"her {len(rivals)} {other} peers"
    average = "" if len(rivals) == 1 else " on average"
    kept = "kept" if picked.perceived_income is None else "perceived"
    return (
        f"Citizen {label} {_fate(picked)} and {kept} {_amount(mine, digits)}; "
        f"{who} {kept} {verdict} "
        f"({_amount(theirs if more or less else mine, digits)}{average}), {link} {outcome}."
    )


def _compared(player: Player) -> float:
    return player.net_income if player.perceived_income is None else player.perceived_income


def _fate(player: Player) -> str:
    return "paid" if not player.evades else "was fined" if player.audited else "evaded unseen"


def _amount(value: float, digits: int = 3) -> str:
    return f"{value:,.{max(digits, len(f'{abs(value):.0f}'))}g}"
