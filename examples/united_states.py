"""The United States in 2022: what does one more dollar of audits bring, by income?

An illustration, not an estimate: docs/united-states.md has the sources and what is left out.
It needs Tax-Calculator: pip install taxcalc. It writes to results/united-states.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ptm_abm import TaxLaw, TaxOffice, parameter, study
from ptm_abm.behaviours import Planner

YEAR, AUDITED, BELIEVED, PENALTY = 2022, 0.0084, 0.2, 0.2
FIELD_AUDIT = {25_000: 2_506, 200_000: 7_627, 1_000_000: 28_453}  # its cost, by income
BANDS = {"under $50,000": (0, 5e4), "$50,000 to $200,000": (5e4, 2e5), "over $200,000": (2e5, 1e9)}

# An audit's effect lasts five years, and brings 62.5% of its revenue: that is 0.625 / 0.375 times
# what it takes at once, which is 1 + PENALTY years of evaded tax. We let it fall evenly.
YEARS_GIVEN_UP = 0.625 / 0.375 * (1 + PENALTY)
LAGS = [1, 3, 5, 7]
AFTER_AN_AUDIT = [YEARS_GIVEN_UP * min(lag - 6, 0) / 15 for lag in LAGS]
OBSERVED = {
    "misreporting": {"value": 0.55, "error": 0.02},
    "business_hidden": {"since_audit": LAGS, "value": AFTER_AN_AUDIT, "error": 0.08},
}
VARY = {
    "honesty": [0.3, 1.0],
    "honesty_spread": [0.1, 0.8],
    "audit_alarm": [0.1, 1.0],
    "fading": [0.1, 0.6],
    "risk_aversion": [0.5, 4.0],
}


class Country(NamedTuple):
    people: pd.DataFrame
    """Adults on returns with a business profit; nobody else has anything to hide here."""
    law: TaxLaw
    share_of_tax: float
    """Theirs, of all income tax."""


def read_country():
    import taxcalc

    calculator = taxcalc.Calculator(taxcalc.Policy(), taxcalc.Records.cps_constructor())
    calculator.advance_to_year(YEAR)
    calculator.calc_all()
    units = calculator.dataframe(["s006", "MARS", "c00100", "e00900", "e02100", "iitax"])
    units.columns = ["weight", "status", "income", "business", "farm", "tax"]
    owners = units[(units.business + units.farm > 0) & (units.income > 0)]
    adults = np.where(owners.status == 2, 2, 1)  # a couple's brackets are twice a single's
    people = pd.DataFrame(
        {
            "income": owners.income / adults,
            "reported": 1 - ((owners.business + owners.farm) / owners.income).clip(upper=1),
            "adults": adults,
            "weight": owners.weight * adults,
        }
    )
    deduction = calculator.policy_param("STD")[0]
    starts = [0, *(calculator.policy_param(f"II_brk{k}")[0] for k in range(1, 7))]
    brackets = {
        deduction + at: calculator.policy_param(f"II_rt{k}") for k, at in enumerate(starts, 1)
    }
    law = TaxLaw(brackets=brackets, penalty=PENALTY, third_party="reported")
    return Country(people, law, (owners.weight @ owners.tax) / (units.weight @ units.tax))


def misreporting(model):
    books = model.accounts()
    return (books.income - books.declared).sum() / (books.income - books.third_party).sum()


def gap_of_tax_due(model):
    books = model.accounts()
    return 1 - books.tax_paid.sum() / books.tax_due.sum()


class Owner(Planner):
    """Others report her wages, interest and pensions, but not her business income."""

    reports = ("business_hidden",)
    model_reporters = {"misreporting": misreporting, "gap_of_tax_due": gap_of_tax_due}  # noqa: RUF012

    def __init__(self, model):
        super().__init__(model)
        self.business_hidden = 0.0

    def declare(self):
        declared = super().declare()
        self.business_hidden = (self.income - declared) / (self.income - self.reported_by_others())
        return declared


class Service(TaxOffice):
    """Audits at random, and perhaps a further share of those who declare within a band."""

    extra = parameter(0.0, 0, 1, "The further share of the band that it audits.")
    band_from = parameter(0.0, 0, 1e9, "The lowest declared income of a return in the band.")
    band_to = parameter(0.0, 0, 1e9, "Where the band ends.")

    def choose(self, returns):
        whole = returns["declared"] * returns["adults"]
        cost = np.interp(whole, list(FIELD_AUDIT), list(FIELD_AUDIT.values())) / returns["adults"]
        self.audit(returns.head(self.budget), "random", cost)
        rest = returns.iloc[self.budget :]
        band = rest[whole[rest.index].between(self.band_from, self.band_to, inclusive="left")]
        self.audit(band.head(round(self.extra * len(band))), "extra", cost)


def world_of(country, citizens):
    fixed = {
        "income": country.people,
        "income_column": "income",
        "income_weight_column": "weight",
        "trait_columns": ["reported", "adults"],
        "n_agents": citizens,
        "law": country.law,
        "audit_prob": AUDITED,
        "suspicion": (BELIEVED - AUDITED) / (1 - AUDITED),
    }
    return {"agent_class": Owner, "office_class": Service, "fixed": fixed}


def calibrate(world, out):
    spec = {"steps": 14, "burn_in": 2, "vary": VARY, "observed": OBSERVED, "samples": 256}
    return study.calibrate(world | spec, out / "fit")


def one_more_dollar(world, out):
    cases = [{"name": "today"}]
    for name, (low, high) in BANDS.items():
        cases.append({"name": name, "extra": 0.05, "band_from": low, "band_to": high})
    spec = {"steps": 18, "reform_at": 6, "cases": cases, "samples": 20, "replicates": 2}
    return study.marginal(world | spec | {"uncertain_from": out / "fit"}, out / "answer")


def beside_the_targets(country, fit, answer):
    runs = fit.runs[fit.runs["stage"] == "confirm"].mean(numeric_only=True)
    parts = answer.table.groupby("part")["value"].mean()
    rows = [("fitted", "business income misreported", 0.55, runs["misreporting_mean"])]
    for lag, target in zip(LAGS, AFTER_AN_AUDIT, strict=True):
        ours = runs[f"business_hidden_since_audit_{lag}"]
        rows.append(("fitted", f"change in that, in year {lag} after an audit", target, ours))
    gap = runs["gap_of_tax_due_mean"]
    rows += [
        ("check", "later over direct revenue of an audit", 2.0, parts["later"] / parts["direct"]),
        ("check", "tax gap, of the tax due", 0.15, gap * country.share_of_tax),
    ]
    return pd.DataFrame(rows, columns=["use", "what", "target", "model"])


def main(country, out=Path("results/united-states")):
    world = world_of(country, citizens=4000)
    print(fit := calibrate(world, out))
    print(answer := one_more_dollar(world, out))
    targets = beside_the_targets(country, fit, answer)
    targets.to_csv(out / "targets.csv", index=False)
    print(targets.round(3).to_string(index=False))
    print("This is an illustration, not an estimate.")


if __name__ == "__main__":
    main(read_country())
