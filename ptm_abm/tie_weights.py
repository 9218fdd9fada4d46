"""The weights that stand beside an agent's peers, whoever chooses those."""

from typing import Any

from ptm_abm.errors import InputError
from ptm_abm.runtime import callers
from ptm_abm.runtime.looking import look
from ptm_abm.snapshots import dice_of


def _has_own_peers(agent: Any) -> bool:
    """Within her own `peers()`, and before all agents exist, her peers are the stock's."""
    own = agent._overrides
    if "peers" not in own.found or not agent._scheduler.complete:
        return False
    return not callers.one_of([agent.peers, *(cls.peers for cls in own.classes)])


def degree_of(agent: Any) -> int:
    if _has_own_peers(agent):
        return look(agent._engine.citizens, lambda: len(list(agent.peers())), [agent])
    return agent._population.degree(agent._index)


def weights_beside_peers(agent: Any) -> list[float]:
    """A peer of her own choosing has the weight of their tie in the network, or else 1."""
    model, graph = agent.model, agent._population.graph
    if graph is None or graph.weights is None:
        return [1.0] * agent.degree
    row = slice(graph.indptr[agent._index], graph.indptr[agent._index + 1])
    if not _has_own_peers(agent):
        return graph.weights[row].tolist()

    def peers() -> list[Any]:
        before, found = dice_of(model), list(agent.peers())
        if dice_of(model) != before:
            raise InputError(
                f"{type(agent).__name__}.peers() draws at random, so tie_weights() cannot know "
                "whom it gave; override tie_weights() too, or look weights up in model.grid.G."
            )
        return found

    weights = dict(zip(graph.indices[row].tolist(), graph.weights[row].tolist(), strict=True))
    return [weights.get(peer._index, 1.0) for peer in look(agent._engine.citizens, peers, [agent])]
