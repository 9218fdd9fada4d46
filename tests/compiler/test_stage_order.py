"""A compiled stage leaves the year's shuffled order only where no order can matter."""

import gc
import weakref
from functools import partial

import numpy as np
import pytest
from helpers import on_both_engines

from ptm_abm import Filer, TaxModel
from ptm_abm.core import draws


def bump(whom, by):
    whom.level = (whom.level * 3 + by) % 101


class Tangled(Filer):
    """Each stage but the first has another way to depend on the order."""

    def __init__(self, model):
        super().__init__(model)
        self.level, self.own = self.node, 0.0

    def earn(self):
        self.own += self.peers()[0].level + self.random.random()
        return self.income

    def reported_by_others(self):
        self.model.count += 1
        return self.income / self.model.count

    def declare(self):
        bump(self, self.peers()[0].level)
        return self.income * self.level / 101

    def on_audit(self, found, fine):
        bump(self.peers()[0], self.node)

    def step(self):
        for _ in range(2):
            self.level += 1 + self.level % 3
            self = self.peers()[0]


class Counting(TaxModel):
    count = 0


def test_the_engines_agree_where_the_order_matters():
    settings = {"n_agents": 50, "audit_prob": 0.6, "law": {"penalty": 1}, "seed": 1}
    model = on_both_engines(partial(Counting, agent_class=Tangled, **settings))
    stages = ("earn", "reported_by_others", "declare", "on_audit", "step")
    assert [name for name in stages if model._engine.rule.stage(name).in_any_order] == ["earn"]


@pytest.mark.parametrize("count", [0, 1, 7, 200])
def test_the_head_of_a_shuffle_needs_no_whole_one(count):
    key, whole, head = np.uint64(5), np.empty(200, np.uint32), np.empty(count, np.uint32)
    draws.shuffle(key, 0, whole)
    draws.shuffle(key, 0, head)
    draws.shuffle_on(key, head, 200)
    assert head.tolist() == whole[:count].tolist()


def test_making_a_crowd_frees_the_last_and_leaves_the_collector_on(monkeypatch):
    for module in ("core.population", "runtime.citizens"):
        monkeypatch.setattr(f"ptm_abm.{module}.CROWD", 30)

    class Failing(Filer):
        def __init__(self, model):
            raise ValueError(f"collecting: {gc.isenabled()}")

    first = weakref.ref(TaxModel(agent_class=Filer, n_agents=30))
    with pytest.raises(ValueError, match="collecting: False"):
        TaxModel(agent_class=Failing, n_agents=30)
    assert gc.isenabled() and first() is None
