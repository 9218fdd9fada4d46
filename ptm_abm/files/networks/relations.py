"""Chooses among the relations or networks of one file, and merges those that are chosen."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ptm_abm.errors import InputError
from ptm_abm.files.networks.links import Attributes, Links
from ptm_abm.files.wording import find, shown, some


class Relation(NamedTuple):
    name: str
    number: int
    read: Callable[[], Links]
    aliases: tuple[str, ...] = ()
    """In a Pajek project, the names of its network and of the relation within that."""


def choose(relations: Sequence[Relation], wanted: Sequence[str]) -> Links:
    if not wanted and len(relations) > 1:
        raise InputError(
            f"it has {len(relations):,} relations or networks: {_listed(relations)}; name one or "
            "more with network_relation, or merge them with network_relation=all."
        )
    taken = sorted({i for name in wanted for i in _named(relations, name)}) or [0]
    links = _merged([relations[i].read() for i in taken])
    if len(relations) > 1:
        names = some([relations[i].name for i in taken], 30)
        verb = "merged" if len(taken) > 1 else "took"
        links.remarks.insert(0, f"{verb} {names} of its {len(relations):,} relations or networks")
    return links


def _named(relations: Sequence[Relation], name: str) -> list[int]:
    found = find([relation.name for relation in relations], name)
    if name.lower() == "all" and not (found and relations[found[0]].name == name != "all"):
        return list(range(len(relations)))
    if not found and (whole := [i for i, r in enumerate(relations) if find(r.aliases[:1], name)]):
        return whole
    found = found or [i for i, r in enumerate(relations) if find(r.aliases, name)]
    found = found or [i for i, r in enumerate(relations) if str(r.number) == name]
    if len(found) == 1:
        return found
    if len(relations) == 1 and not relations[0].name:
        raise InputError(
            f"network_relation={shown(name)} names nothing: it has one network; leave that out."
        )
    raise InputError(
        f"network_relation={shown(name)} fits {'several' if found else 'none'} of its relations "
        f"or networks; choose among {_listed(relations)}, by name or number."
    )


def _listed(relations: Sequence[Relation]) -> str:
    return some([relation.name for relation in relations], 30)


def _merged(parts: list[Links]) -> Links:
    """Nodes with the same label are the same citizen."""
    if len(parts) == 1:
        return parts[0]
    index: dict[str, int] = {}
    sources, targets, values = [], [], []
    attributes: Attributes = {}
    for part in parts:
        new = np.array([index.setdefault(label, len(index)) for label in part.labels], np.int64)
        sources.append(new[np.asarray(part.sources, np.int64)])
        targets.append(new[np.asarray(part.targets, np.int64)])
        values.append(np.full(len(part.sources), np.nan) if part.values is None else part.values)
        for name, by_label in part.attributes.items():
            attributes[name] = by_label | attributes.get(name, {})
    remarks = list(dict.fromkeys(remark for part in parts for remark in part.remarks))
    u, v, strengths = map(np.concatenate, (sources, targets, values))
    whole = replace(parts[0], labels=list(index), sources=u, targets=v, values=strengths)
    mutual = np.concatenate([part.each_mutual() for part in parts])
    whole.matrices = np.concatenate(
        [np.full(len(part.sources), k if part.is_matrix else -1) for k, part in enumerate(parts)]
    )
    whole.value_labels = {k: v for part in parts for k, v in part.value_labels.items()}
    return replace(whole, remarks=remarks, attributes=attributes, mutual=mutual)
