"""Two honest versions of the rule to measure against: plain Mesa agents, and a C loop."""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import mesa
import numpy as np
from mesa.space import NetworkGrid

from ptm_abm.core.incomes import build_incomes
from ptm_abm.core.networks import build_graph


class PlainAgent(mesa.Agent):
    def __init__(self, model, income, evades):
        super().__init__(model)
        self.income = income
        self.evades = evades

    def net_income(self):
        if not self.evades:
            return self.income * (1 - self.model.tax)
        if self.random.random() < self.model.p_a:
            return self.income * (1 - self.model.fine)
        return self.income

    def peers(self):
        if self.model.grid is not None:
            return self.model.grid.get_neighbors(self.pos)
        while self in (peers := self.random.sample(self.model.citizens, self.model.z)):
            pass
        return peers

    def step(self):
        rivals = [peer for peer in self.peers() if peer.evades != self.evades]
        if rivals:
            theirs = sum(rival.net_income() for rival in rivals) / len(rivals)
            if theirs > self.net_income() * (1 + 1e-9):
                self.evades = not self.evades


class PlainModel(mesa.Model):
    """The model as Mesa's tutorial would have it, on the same network and incomes as ours."""

    def __init__(self, params):
        super().__init__(rng=params.seed)
        self.tax, self.fine, self.p_a = params.tax_rate, params.fine_rate, params.audit_prob
        self.z = params.n_peers
        graph = build_graph(params)
        self.citizens = [
            PlainAgent(self, income, self.random.random() < params.initial_evaders)
            for income in build_incomes(params, graph).tolist()
        ]
        self.grid = None if graph is None else NetworkGrid(graph.to_networkx())
        if self.grid is not None:
            for node, citizen in enumerate(self.citizens):
                self.grid.place_agent(citizen, node)
        self.datacollector = mesa.DataCollector({"rho": "rho"})

    @property
    def rho(self):
        return sum(citizen.evades for citizen in self.citizens) / len(self.citizens)

    def step(self):
        for _ in self.citizens:
            self.random.choice(self.citizens).step()
        self.datacollector.collect(self)


@cache
def _library():
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder, "plain_loop.so")
        source = Path(__file__).with_name("plain_loop.c")
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, source, "-o", built], check=True)
        return ctypes.CDLL(str(built))


def c_loop(params, steps):
    """Set up a population as `simulate` does, run the C loop, and return rho after each step."""
    graph = build_graph(params)
    income = build_incomes(params, graph)
    rng = np.random.default_rng(params.seed)
    evades = (rng.random(len(income)) < params.initial_evaders).astype(np.uint8)
    seed = rng.integers(2**64, size=4, dtype=np.uint64)
    rows = (None, None) if graph is None else (graph.indptr.ctypes, graph.indices.ctypes)
    policy = map(ctypes.c_double, (params.tax_rate, params.fine_rate, params.audit_prob))
    rho = np.empty(steps)
    _library().run(
        len(income), income.ctypes, evades.ctypes, *rows, *policy, seed.ctypes, steps, rho.ctypes
    )
    return rho
