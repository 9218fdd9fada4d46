"""Small rules, made up from all that compiles, keep to the five rules on both engines."""

import os
import re
import runpy
import tempfile
from functools import partial
from pathlib import Path

import pytest
from helpers import SPELLINGS, history, state_of
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from ptm_abm import TaxAgent, TaxModel, checks

ATOMS = """1 -2 0 0.1 2.5 True LIMIT self.income self.evades self.audited self.a self.b self.knob
    self.degree self.node other.a other.income other.net_income() self.model.t self.model.rho
    self.model.p_a self.model.revenue self.model.tax_rate self.model.tally x len(peers)
    self.random.random() self.rng.random()"""
FORMS = [
    *("({} + {})", "({} - {})", "({} * {})", "(-({} + 1))", "(not {})", "abs({} + 0)"),
    *("({} / (1 + abs({} + 0)))", "({} // 0.3)", "({} % 3)", "({} % -0.7)", "(tame({}) ** 2)"),
    *("({} < {})", "({} == {})", "({} != {})", "({} <= {} < {})", "({} and {})", "({} or {})"),
    *("({} if {} else {})", "min({}, {})", "max({}, {}, {})", "round({} + 0)", "int({})"),
    *("round({} + 0, 2)", "math.exp(tame({}))", "math.log1p(abs({} + 0))", "math.floor({} + 0)"),
    *("math.hypot({}, {})", "np.exp(tame({}))", "np.tanh({} * 1.0)", "expit({} * 1.0)"),
    *("np.clip({} * 1.0, 0, 1)", "np.sqrt(abs({} * 1.0))", "self.helper({}, by={})"),
    *("self.random.uniform({} + 0, {})", "self.random.gauss({}, 2)", "self.rng.normal({}, 0.5)"),
    *("self.random.choice([{}, {}])", "({}, {})[-1]", "self.random.choice(peers or [self]).b"),
    *("sum({} for other in peers)", "sum([{} for other in peers if {}], 0.1)"),
    *("any({} for other in peers)", "all({} for other in peers[1:])", "(other in peers)"),
    *("max(({} for other in peers), default={})", "len([other for other in peers if {}])"),
    "min(peers, key=lambda other: {}, default=self).income",
]
STATEMENTS = [
    *("x = tame({})", "self.a = tame({})", "self.b += tame({})", "self.model.tally = tame({})"),
    *("self.evades = bool({})", "self.income = 1 + abs(tame({}) + 0)"),
    "self.a, x = x, tame({})",
    "if {}: return",
    "for other in peers:\n    if {}: continue\n    other.b = tame({})\n    if {}: break",
    "for k in range(2): x = tame(k + {})",
    "k = 0\nwhile k < 3 and {}: k += 1\nself.a = k",
]
MODULE = """
import math
import numpy as np
from scipy.special import expit
from ptm_abm import TaxAgent, TaxModel

LIMIT = 3

def tame(x):
    return x if -LIMIT < x < LIMIT else x % LIMIT

class Office(TaxModel):
    tally = 0

class Base(TaxAgent):
    knob, b = 1, 0
    reports = ("a", "b")

    def __init__(self, model):
        super().__init__(model)
        self.a = self.random.choice([0, 0.5, True])

    def helper(self, x, by=1):
        return x * 1 - by

class Mine(Base):
    def helper(self, x, by=2):
        return super().helper(x, by) + self.a

    def {method}:
        other, x, peers = self, 0.25, []
        return {answer}

    def step(self):
        other, x, peers = self, 1, self.peers()
{body}
        super().step()
"""
HOOKS = {
    "perceived_income(self)": "self.net_income() + tame({})",
    "should_switch(self, rivals)": "bool({}) != super().should_switch(rivals)",
    "fine_on(self, hidden)": "hidden * tame({})",
    "amount_declared(self)": "self.income * self.random.random() * bool({})",
    "audit_probability(self)": "float(0.2 + 0.5 * bool({}))",
}


def filled(forms, parts):
    return st.sampled_from(forms).flatmap(
        lambda form: st.tuples(*[parts] * form.count("{}")).map(lambda each: form.format(*each))
    )


def expressions(atoms):
    inner = filled(FORMS, st.sampled_from(atoms))
    return filled(FORMS, inner | st.sampled_from(atoms))


@st.composite
def modules(draw):
    lines = draw(st.lists(filled(STATEMENTS, expressions(ATOMS.split())), min_size=3, max_size=4))
    method = draw(st.sampled_from(list(HOOKS)))
    flat = [atom for atom in ATOMS.split() if "net_income" not in atom and "audited" not in atom]
    body = "\n".join(f"        {line}" for line in "\n".join(lines).splitlines())
    return MODULE.format(
        method=method, answer=HOOKS[method].format(draw(expressions(flat))), body=body
    )


societies = st.fixed_dictionaries(
    {
        "network": st.sampled_from(["well_mixed", "erdos_renyi"]),
        "activation": st.sampled_from(["uniform", "shuffle"]),
        "audit_feedback": st.sampled_from([0, 0.8]),
        "feedback_base": st.sampled_from(["headcount", "income"]),
        "knob": st.sampled_from([2, 0.3, False]),
        "seed": st.integers(0, 1000),
    }
)


@pytest.mark.filterwarnings("ignore:.*contradicts evades")
@given(modules(), societies)
@settings(max_examples=int(os.environ.get("PTM_RULES", 8)), phases=[Phase.generate])
@pytest.mark.long
def test_both_engines_give_one_run(source, values):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "rule.py")).write_text(source)
        names = runpy.run_path(str(path))
        assert issubclass(names["Mine"], TaxAgent) and issubclass(names["Office"], TaxModel)
        shares, found = {names["Mine"]: 0.7, names["Base"]: 0.3}, []
        for engine in ("python", "compiled"):
            model = names["Office"](
                agent_class=shares, n_agents=30, income="lognormal", engine=engine, **values
            )
            history(model, 2)
            model.run_updates(7)
            model.set_policy(tax_rate=0.25)
            history(model, 2)
            found.append(state_of(model))
        assert found[0] == found[1]
        make = partial(names["Office"], agent_class=shares, n_agents=30, **values)
        assert [each for each in checks.check(make, 4) if each.passed is False] == []


@pytest.mark.filterwarnings("ignore:.*contradicts evades")
@given(modules(), societies, st.sampled_from(list(SPELLINGS)))
@settings(max_examples=5 * int(os.environ.get("PTM_RULES", 8)), phases=[Phase.generate])
def test_a_rule_that_is_spelled_otherwise_gives_the_same_run(source, values, spelling):
    found = []
    for text, respell in (
        (source, lambda cls: cls),
        (re.sub(r"\bself\b", "me", source), SPELLINGS[spelling]),
    ):
        exec(text, names := {"__name__": "made_up"})
        model = names["Office"](
            agent_class=respell(names["Mine"]), n_agents=20, engine="python", **values
        )
        found.append(state_of(model.run(3)))
    assert found[0] == found[1]
