"""Figure 5: the two networks, small enough to draw."""

import numpy as np
import pandas as pd

from ptm_abm.core.networks import build_graph
from ptm_abm.experiments.paper.scale import NETWORKS, SEED
from ptm_abm.params import Params

NODES, REWIRING, HUB_DEGREE = 50, 0.05, 8


def drawn_networks() -> dict[str, pd.DataFrame]:
    """Return the edges, and the nodes on a circle with the hubs inside it."""
    nodes, edges = [], []
    for name in NETWORKS:
        graph = build_graph(Params(network=name, n_agents=NODES, rewire_prob=REWIRING, seed=SEED))
        assert graph is not None
        place, hub = np.zeros(NODES, dtype=complex), graph.degrees >= HUB_DEGREE
        for chosen, radius in ((~hub, 1), (hub, 0.45)):
            place[chosen] = radius * np.exp(2j * np.pi * np.linspace(0, 1, chosen.sum(), False))
        columns = {"degree": graph.degrees, "x": place.real.round(6), "y": place.imag.round(6)}
        nodes.append(pd.DataFrame({"network": name, "node": range(NODES), **columns}))
        source, target = graph.edges().T
        edges.append(pd.DataFrame({"network": name, "source": source, "target": target}))
    return {"nodes": pd.concat(nodes), "edges": pd.concat(edges)}
