"""Scene: the citizens as the browser draws them, and their incomes by strategy."""

from typing import Any
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from ptm_abm.assembly.assembly import assembly_of
from ptm_abm.core.networks import build_graph
from ptm_abm.graph import SimpleGraph
from ptm_abm.model import TaxModel
from ptm_abm.viz.page import layout

MOST_DOTS = 30_000
MOST_EDGES = 40_000
_BINS = 16
_BANDS = 10
_SHADES = 8


class Scene:
    """Past `MOST_DOTS` it draws an evenly spaced sample; every number still counts everybody."""

    def __init__(self, model: TaxModel, earlier: "Scene | None" = None) -> None:
        self._model = model
        self._table = model.agents_table()
        self._nodes = self._table["node"].to_numpy()
        n = len(self._table)
        self.shown = np.linspace(0, n - 1, min(n, MOST_DOTS)).round().astype(np.intp)
        self._take_incomes(self._table["income"].to_numpy())

        self._graph = graph = build_graph(model.params)
        parts = (graph.indptr, graph.indices) if graph else ()
        self.digest = crc32(b"".join(part.tobytes() for part in parts))
        """Of the network."""
        self._edges: NDArray[Any] = np.empty((0, 2))
        self._grid = 0
        if graph is None:
            self._places = layout.field(self._areas)
        elif earlier is not None and earlier._graph is self._graph:
            self._places, self._edges, self._grid = earlier._places, earlier._edges, earlier._grid
        elif n <= MOST_DOTS and (cells := _cells(graph)) is not None:
            self._grid, ends = int(cells.max()) + 1, graph.edges()
            self._places = (2 * cells - cells.max(axis=0))[:, ::-1] / cells.max()
            near = np.abs(np.subtract(*cells[ends.T])).max(axis=1) == 1  # not across a torus
            self._edges = ends[near][:MOST_EDGES]
        else:
            adjacency = graph.adjacency()[self.shown][:, self.shown]
            self._places = layout.network(adjacency.maximum(adjacency.T))
            ends = np.column_stack(adjacency.nonzero())
            ends = ends if graph.directed else ends[ends[:, 0] < ends[:, 1]]
            self._edges = ends[:: len(ends) // MOST_EDGES + 1]

    def label(self, index: int) -> str:
        return str(self._nodes[index])

    def dot(self, index: int) -> int | None:
        """Return an agent's place among the dots, if she is drawn."""
        place = int(np.searchsorted(self.shown, index))
        return place if self.shown[place] == index else None

    def setting(self) -> dict[str, Any]:
        """Return what stays the same throughout a run."""
        rows = self._table.iloc[self.shown]
        return {
            "citizens": len(self._table),
            "links": None if self._graph is None else self._graph.n_edges,
            "directed": self._graph is not None and self._graph.directed,
            "grid": self._grid,
            "places": self._places.astype(np.float32),
            "edges": self._edges.astype(np.uint32),
            "degrees": rows["degree"].to_numpy(np.uint32),
            "labels": [str(label) for label in rows["node"]],
            "classes": rows["agent_class"].tolist() if "agent_class" in rows else None,
        }

    def follow_incomes(self) -> bool:
        """Take up the incomes if a rule of the user's own has moved them; say if it has."""
        if self._model.follows_paper:
            return False
        incomes = self._model.incomes.copy()
        if moved := not np.array_equal(incomes, self._incomes):
            self._take_incomes(incomes)
        return moved

    def frame(self, with_incomes: bool) -> dict[str, Any]:
        """Return the strategies as they are now."""
        evades = self._model.evades
        frame = {
            "evades": evades[self.shown].view(np.uint8),
            "bins": self._bounds,
            "payers": self._census(~evades),
            "evaders": self._census(evades),
        }
        if with_incomes:
            frame |= {"incomes": self._incomes[self.shown], "areas": self._areas}
        return frame

    def shades(self) -> dict[str, Any]:
        """Return how much each hides, from 0 to `_SHADES`, if a class lets her hide a part."""
        if not (assembly := assembly_of(self._model)).declares_parts:
            return {}
        income, declared, *_ = assembly.accounts()
        hidden = (income - declared) / np.where(income > 0, income, 1)
        return {"hides": np.ceil(_SHADES * hidden - 1e-9)[self.shown].astype(np.uint8)}

    def audits(self) -> dict[str, Any]:
        """Return who was audited (1) or caught (2) this year, and how many in each band of income.

        The bands are tenths of the citizens, but those of one income stay together. It also has
        who got a notice and who disclosed, and the kinds of notice so far.
        """
        if not (assembly := assembly_of(self._model)).yearly:
            return {}
        books: Any = assembly.accounts()
        fates = (books.audited > 0).astype(np.uint8) + (books.found > 0)
        ranked = np.sort(books.income)
        starts = np.unique(ranked[np.arange(_BANDS) * len(ranked) // _BANDS])
        band = np.searchsorted(starts, books.income, side="right") - 1
        counts = np.bincount(3 * band + fates, minlength=3 * len(starts)).reshape(-1, 3)
        bands = {"starts": starts.tolist(), "end": float(ranked[-1]), "counts": counts.tolist()}
        return {
            "fates": fates[self.shown],
            "bands": bands,
            "noticed": (books.notice[self.shown] > 0).view(np.uint8),
            "disclosed": (books.disclosed[self.shown] > 0).view(np.uint8),
            "notices": list(assembly.year.ledger.notices[1:]),
        }

    def _census(self, members: NDArray[np.bool_]) -> dict[str, Any]:
        counts = np.bincount(self._bin_of[members], minlength=len(self._bounds))
        count = int(counts.sum())
        mean = float(self._incomes[members].mean()) if count else None
        return {"count": count, "mean": mean, "counts": counts.tolist()}

    def _take_incomes(self, incomes: layout.Floats) -> None:
        self._incomes = incomes
        areas = np.clip(incomes[self.shown] / (incomes.mean() or 1), 0.25, 9)
        self._areas = areas / areas.mean()

        # Bins of equal width in log income, after one for those who have none.
        positive = incomes[incomes > 0]
        edges: Any = np.empty(0)
        if positive.size:
            low, high = positive.min(), positive.max()
            edges = np.geomspace(low, high, _BINS + 1) if low < high else np.array([low, high])
        bounds = np.column_stack([edges[:-1], edges[1:]]).tolist()
        self._bounds = bounds if positive.size == incomes.size else [[0, 0], *bounds]
        starts = [start for start, _ in self._bounds]
        self._bin_of = np.searchsorted(starts, incomes, side="right") - 1


def _cells(graph: SimpleGraph) -> NDArray[np.int64] | None:
    return layout.lattice(graph.labels, graph.undirected().edges())
