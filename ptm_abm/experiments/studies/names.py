"""The measures and the parameters in words."""

from collections.abc import Container
from typing import NamedTuple

from ptm_abm.params import FIELDS


class Name(NamedTuple):
    words: str
    plural: bool = False
    whole: str | None = None
    """What it is a share of, if it is one; empty where that needs no saying."""

    @property
    def title(self) -> str:
        bare = self.words.removeprefix("the ")
        return bare[0].upper() + bare[1:]

    @property
    def level(self) -> str:
        """The words for its number, which is one thing even where the words are several."""
        if not self.plural:
            return self.words
        return f"the share {'paid in' if self.whole else 'of'} {self.words}"


_MEASURES = {
    "rho": Name("evaders", True, ""),
    "p_a": Name("the audit probability", whole=""),
    "revenue": Name("revenue", whole="all income"),
    "net_revenue": Name("net revenue", whole="all income"),
    "tax_gap": Name("the tax gap", whole="all income"),
    "audit_rate": Name("the audit rate", whole=""),
    "fines": Name("fines", True, "all income"),
    "hidden_income": Name("hidden income", whole="all income"),
    "hit_rate": Name("the hit rate", whole="audits"),
    "gini": Name("the Gini coefficient"),
}
_PARAMETERS = {
    "agent_class": "behaviour",
    "office_class": "office",
    "model_class": "model",
    "n_agents": "number of citizens",
    "n_peers": "number of peers",
    "income": "distribution of incomes",
    "initial_evaders": "share of evaders at the start",
}


def measure_name(name: str, classes: Container[str] = ()) -> Name:
    """A reporter of the user's own keeps its name. `classes` are those of a mixed population."""
    if name.startswith("rho_") and name[4:] in classes:
        return Name(f"evaders among {name[4:]}", True, "")
    for start, words in (("mean_", "the mean {}"), ("net_income_decile_", "net income, decile {}")):
        if name.startswith(start):
            return Name(words.format(name.removeprefix(start)))
    return _MEASURES.get(name) or Name(f"the measure {name}")


def parameter_name(name: str) -> str:
    """Return words that can stand before "is"."""
    words = _PARAMETERS.get(name) or (name in FIELDS and FIELDS[name].label.lower())
    return f"the {words}" if words else name


def beside(name: str, taken: Container[str]) -> str:
    """Return the name of a column that must not take the place of another."""
    return f"{name}_" if name in taken else name


def sentence(words: str) -> str:
    return words[0].upper() + words[1:]
