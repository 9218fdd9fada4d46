"""SimpleGraph: the one form that every network takes inside the package."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ptm_abm.errors import InputError
from ptm_abm.limits import MAX_EDGES, MAX_NODES


@dataclass(frozen=True, eq=False, repr=False)
class SimpleGraph:
    """A graph with no loops or repeated edges, in compressed rows.

    Node i has the label `labels[i]` and the peers `indices[indptr[i]:indptr[i + 1]]`, in rising
    order, so the order in which edges were listed never changes a run. Build one with a `from_`
    method: they check the bounds that the compiled kernel relies on.
    """

    labels: Sequence[Hashable]
    indptr: NDArray[np.uint32]
    indices: NDArray[np.uint32]
    directed: bool = False
    weights: NDArray[np.float64] | None = None
    """Beside `indices`, unless all are 1."""

    @classmethod
    def from_edges(
        cls,
        labels: Sequence[Hashable],
        sources: ArrayLike,
        targets: ArrayLike,
        directed: bool = False,
        weights: ArrayLike | None = None,
    ) -> "SimpleGraph":
        """Join the nodes at the positions `sources` to those at `targets`. Weights add up."""
        n = len(labels)
        u, v = np.asarray(sources, dtype=np.int64), np.asarray(targets, dtype=np.int64)
        _check_size(n, u.size // 2)  # an edge may be listed in both directions
        if u.size and (min(u.min(), v.min()) < 0 or max(u.max(), v.max()) >= n):
            raise InputError(f"network has an edge to a node outside its {n:,} nodes.")
        u, v = u[apart := u != v], v[u != v]
        listed = u * n + v if directed else np.concatenate([u * n + v, v * n + u])
        pairs = np.sort(listed)
        sums: Any = None
        pairs = pairs[np.diff(pairs, prepend=-1) != 0]
        _check_size(n, pairs.size // (1 if directed else 2))
        if weights is not None:
            each = np.tile(np.asarray(weights, np.float64)[apart], 1 if directed else 2)
            order = np.argsort(each)  # so that no sum's rounding depends on the listing
            sums = np.bincount(pairs.searchsorted(listed[order]), each[order], len(pairs))
            if not np.isfinite(sums).all():
                raise InputError("network has a tie whose weight is, or adds up to, infinity.")
            sums.flags.writeable = False
        rows, columns = np.divmod(pairs, max(n, 1))
        indptr = np.concatenate([[0], np.bincount(rows, minlength=n).cumsum()]).astype(np.uint32)
        indices = columns.astype(np.uint32)
        indptr.flags.writeable = indices.flags.writeable = False
        return cls(labels, indptr, indices, directed, None if np.all(sums == 1) else sums)

    @classmethod
    def from_matrix(cls, matrix: Any, labels: Sequence[Hashable] | None = None) -> "SimpleGraph":
        """Take a square matrix, sparse or dense, in which any entry but 0 is an edge."""
        rows, columns, _ = entries_of(matrix)
        return cls.from_edges(range(matrix.shape[0]) if labels is None else labels, rows, columns)

    @property
    def n_nodes(self) -> int:
        return len(self.labels)

    @property
    def n_edges(self) -> int:
        return len(self.indices) // (1 if self.directed else 2)

    @property
    def degrees(self) -> NDArray[np.int64]:
        return np.diff(self.indptr).astype(np.int64)

    def edges(self) -> NDArray[np.int64]:
        """Return each edge once, as a row of two node positions."""
        ends = self._ends()
        return ends if self.directed else ends[ends[:, 0] < ends[:, 1]]

    def _ends(self) -> NDArray[np.int64]:
        return np.column_stack([np.repeat(np.arange(self.n_nodes), self.degrees), self.indices])

    def undirected(self) -> "SimpleGraph":
        """Return who is tied to whom, in either direction."""
        return SimpleGraph.from_edges(self.labels, *self.edges().T) if self.directed else self

    def checked(self) -> "SimpleGraph":
        """Return it made anew, since its arrays may have been put by hand."""
        ends = self._ends()
        once = slice(None) if self.directed else ends[:, 0] < ends[:, 1]
        weights = None if self.weights is None else self.weights[once]
        sources, targets = ends[once].T
        return SimpleGraph.from_edges(self.labels, sources, targets, self.directed, weights)

    def adjacency(self, weighted: bool = False) -> Any:
        """Return a SciPy `csr_array` of floats, whose row i has ones or weights at i's peers."""
        from scipy import sparse

        rows = (self.indices.astype(np.int32), self.indptr.astype(np.int32))
        weights = self.weights if weighted else None
        values = np.ones(len(self.indices)) if weights is None else weights.copy()
        return sparse.csr_array((values, *rows), shape=(self.n_nodes,) * 2)

    def to_networkx(self) -> Any:
        """Return a new `networkx.Graph` or `DiGraph` with the same labels in the same order.

        Only a directed one has `weight` beside `tie_weight`: NetworkX heeds that name unasked,
        which would change what released programs compute on an undirected one.
        """
        import networkx as nx

        graph, labels = nx.DiGraph() if self.directed else nx.Graph(), self.labels
        graph.add_nodes_from(labels)
        graph.add_edges_from((labels[u], labels[v]) for u, v in self.edges().tolist())
        if self.directed or self.weights is not None:
            names = ("tie_weight", "weight") if self.directed else ("tie_weight",)
            weights = self.adjacency(weighted=True).data.tolist()
            for (u, v), weight in zip(self._ends().tolist(), weights, strict=True):
                graph.edges[labels[u], labels[v]].update(dict.fromkeys(names, weight))
        return graph

    def __repr__(self) -> str:
        kind = "directed graph" if self.directed else "graph"
        return f"<{kind} of {self.n_nodes:,} nodes and {self.n_edges:,} edges>"


def entries_of(matrix: Any) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Return the rows, the columns and the values of the entries that are not 0 or masked."""
    from scipy import sparse

    if len(matrix.shape) > 2:
        raise InputError(
            f"network is a {len(matrix.shape)}-way array of {matrix.shape}; give one layer, such "
            "as array[0] or array[:, :, 0], or the sum of the layers."
        )
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"network has the shape {matrix.shape}; a matrix must be square.")
    _check_size(matrix.shape[0], 0)
    try:
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        entries = sparse.coo_array(matrix.filled(0) if np.ma.isMaskedArray(matrix) else matrix)
    except (ValueError, TypeError) as error:
        raise InputError(f"network is not a usable matrix of numbers: {error}") from None
    if not np.isfinite(entries.data).all():
        raise InputError("network holds NaN or infinity; a matrix must hold finite numbers.")
    edge = entries.data != 0
    return entries.row[edge], entries.col[edge], entries.data[edge]


def _check_size(nodes: int, edges: int) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"network has {nodes:,} nodes; the limit is {MAX_NODES:,}.")
    if edges > MAX_EDGES:
        raise InputError(f"network has at least {edges:,} edges; the limit is {MAX_EDGES:,}.")
