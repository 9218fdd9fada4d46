"""The measures and the parameters in words."""

from collections.abc import Container
from dataclasses import dataclass, field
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
_ON_THE_YEAR = {
    "revenue": "revenue as a share of income",
    "net_revenue": "net revenue as a share of income",
    "tax_gap": "the tax gap as a share of income",
    "fines": "the share of income paid in fines",
    "hidden_income": "the share of income that is hidden",
}
"""There the answer speaks of money too, and incomes may move."""
_OURS = {
    "cash": Name("cash per citizen and year"),
    "spending": Name("spending per citizen and year"),
    "net_cash": Name("net cash per citizen and year"),
    "net_cash_total": Name("total net cash per citizen"),
    "tax_gap_estimate": Name("the estimated tax gap as a share of income", whole=""),
    "tax_gap_low": Name("the lower end of the yearly estimates of the gap", whole=""),
    "tax_gap_high": Name("the upper end of the yearly estimates of the gap", whole=""),
    **{
        f"audit_rate_decile_{k}": Name(f"the share audited, decile {k}", whole="")
        for k in range(1, 11)
    },
}
_PARAMETERS = {
    "agent_class": "behaviour",
    "office_class": "office",
    "model_class": "model",
    "n_agents": "number of citizens",
    "n_peers": "number of peers",
    "income": "distribution of incomes",
    "initial_evaders": "share of evaders at the start",
    "law.brackets": "tax schedule",
    "law.penalty": "penalty on evaded tax",
    "law.third_party": "share of income that others report",
    "law.private": "list of private traits",
}


def measure_name(name: str, classes: Container[str] = ()) -> Name:
    """A reporter of the user's own keeps its name. `classes` are those of a mixed population."""
    if name.startswith("rho_") and name[4:] in classes:
        return Name(f"evaders among {name[4:]}", True, "")
    for start, words in (("mean_", "the mean {}"), ("net_income_decile_", "net income, decile {}")):
        if name.startswith(start):
            return Name(words.format(name.removeprefix(start)))
    return _MEASURES.get(name) or Name(f"the measure {name}")


@dataclass
class Words:
    """Names a study's measures, by what its runs have shown."""

    yearly: bool = False
    classes: set[str] = field(default_factory=set)
    ours: dict[str, str] = field(default_factory=dict)
    """What each marked measure is called in the tables: `cash_`, if the user has a `cash`."""

    def __call__(self, measure: str) -> Name:
        for name, called in self.ours.items():
            if called == measure and name in _OURS:
                return _OURS[name]
        if self.yearly and measure in _ON_THE_YEAR:
            return Name(_ON_THE_YEAR[measure], whole="")
        return measure_name(measure, self.classes)

    def called(self, *names: str) -> list[str]:
        """Return what the tables call those of these marked measures that the runs have."""
        return [self.ours[name] for name in names if name in self.ours]


def parameter_name(name: str) -> str:
    """Return words that can stand before "is"."""
    words = _PARAMETERS.get(name) or (name in FIELDS and FIELDS[name].label.lower())
    return f"the {words}" if words else name


def beside(name: str, taken: Container[str]) -> str:
    """Return the name of a column that must not take the place of another."""
    return f"{name}_" if name in taken else name


def sentence(words: str) -> str:
    return words[0].upper() + words[1:]
