"""The model's NetworkGrid. No other file names that class, which Mesa 4 drops."""

from typing import Any, NoReturn

import networkx as nx
from mesa.space import NetworkGrid

from ptm_abm.errors import InputError
from ptm_abm.runtime.citizens import Citizens
from ptm_abm.runtime.turns import FIXED_POPULATION


class FixedGrid(NetworkGrid):
    """One agent a node, for good. The engines would not see a change, so none is allowed."""

    def __init__(self, citizens: Citizens) -> None:
        citizens.populate()
        if citizens.turns.open_seats:
            raise InputError("model.grid is not there until all agents are; use self.degree.")
        graph: Any = citizens.state.population.graph
        super().__init__(graph.to_networkx())
        for label, agent in zip(graph.labels, citizens.turns.agents, strict=True):
            self.G.nodes[label]["agent"].append(agent)
        nx.freeze(self.G)
        for name in [k for k, v in vars(self.G).items() if v is nx.function.frozen]:
            setattr(self.G, name, _refuse_edit)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "G" and hasattr(self, "G"):
            _refuse_edit()
        super().__setattr__(name, value)

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise InputError(FIXED_POPULATION)

    place_agent = move_agent = remove_agent = _refuse


def _refuse_edit(*args: Any, **kwargs: Any) -> NoReturn:
    raise InputError(
        "model.grid.G cannot be edited: the network is fixed for the run. For changing contacts, "
        "keep them on the agents, or in model.grid.G.copy(), and override peers() to return them."
    )
