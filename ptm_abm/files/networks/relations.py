"""Chooses among the relations or networks of one file, and merges those that are chosen."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ptm_abm.errors import InputError
from ptm_abm.files.networks.links import Links
from ptm_abm.files.wording import find, shown, some


class Relation(NamedTuple):
    name: str
    number: int
    read: Callable[[], Links]
    aliases: tuple[str, ...] = ()
    """In a Pajek project, the names of its network and of the relation within that."""


def choose(relations: Sequence[Relation], wanted: Sequence[str]) -> Links:
    names = [relation.name for relation in relations]
    if not wanted and len(relations) > 1:
        raise InputError(
            f"it has {len(relations):,} relations or networks: {some(names, 30)}; name one or "
            "more with network_relation, or merge them with network_relation=all."
        )
    taken = sorted({i for name in wanted for i in _named(relations, name)}) or [0]
    links = _merged([relations[i].read() for i in taken])
    if len(relations) > 1:
        verb, which = "merged" if len(taken) > 1 else "took", some([names[i] for i in taken], 30)
        links.remarks.insert(0, f"{verb} {which} of its {len(relations):,} relations or networks")
    return links


def _named(relations: Sequence[Relation], name: str) -> list[int]:
    found = find(names := [relation.name for relation in relations], name)
    if name.lower() == "all" and not (found and names[found[0]] == name != "all"):
        return list(range(len(relations)))
    if not found and (whole := [i for i, r in enumerate(relations) if find(r.aliases[:1], name)]):
        return whole
    found = found or [i for i, r in enumerate(relations) if find(r.aliases, name)]
    found = found or [i for i, r in enumerate(relations) if str(r.number) == name]
    if len(found) == 1:
        return found
    if names == [""]:
        raise InputError(
            f"network_relation={shown(name)} names nothing: it has one network; leave that out."
        )
    raise InputError(
        f"network_relation={shown(name)} fits {'several' if found else 'none'} of its relations "
        f"or networks; choose among {some(names, 30)}, by name or number."
    )


def _merged(parts: list[Links]) -> Links:
    """Nodes with the same label are the same citizen."""
    if len(parts) == 1:
        return parts[0]
    labels = dict.fromkeys(label for part in parts for label in part.labels)
    parts = [part.relabelled(part.labels, labels) for part in parts]
    whole = replace(parts[0], attributes={}, is_matrix=[part.is_matrix[0] for part in parts])
    for k, part in enumerate(parts):
        part.ties.relation = k
        for name, by_label in part.attributes.items():
            whole.attributes[name] = by_label | whole.attributes.get(name, {})
    whole.ties = np.concatenate([part.ties for part in parts]).view(np.recarray)
    whole.remarks = list(dict.fromkeys(remark for part in parts for remark in part.remarks))
    whole.value_labels = {k: v for part in parts for k, v in part.value_labels.items()}
    return whole
