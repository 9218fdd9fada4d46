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
    """An undirected graph with no weights, loops or repeated edges, in compressed rows.

    Node i has the label `labels[i]` and the neighbours `indices[indptr[i]:indptr[i + 1]]`, in
    rising order, so the order in which edges were listed never changes a run. Build one with a
    `from_` method: they check the bounds that the compiled kernel relies on.
    """

    labels: Sequence[Hashable]
    indptr: NDArray[np.uint32]
    indices: NDArray[np.uint32]

    @classmethod
    def from_edges(
        cls, labels: Sequence[Hashable], sources: ArrayLike, targets: ArrayLike
    ) -> "SimpleGraph":
        """Join the nodes at the positions `sources` to those at `targets`."""
        n = len(labels)
        u, v = np.asarray(sources, dtype=np.int64), np.asarray(targets, dtype=np.int64)
        _check_size(n, u.size // 2)  # an edge may be listed in both directions
        if u.size and (min(u.min(), v.min()) < 0 or max(u.max(), v.max()) >= n):
            raise InputError(f"network has an edge to a node outside its {n:,} nodes.")
        u, v = u[u != v], v[u != v]
        pairs = np.sort(np.concatenate([u * n + v, v * n + u]))
        pairs = pairs[np.diff(pairs, prepend=-1) != 0]
        _check_size(n, pairs.size // 2)
        rows, columns = np.divmod(pairs, max(n, 1))
        indptr = np.concatenate([[0], np.bincount(rows, minlength=n).cumsum()]).astype(np.uint32)
        indices = columns.astype(np.uint32)
        indptr.flags.writeable = indices.flags.writeable = False
        return cls(labels, indptr, indices)

    @classmethod
    def from_networkx(cls, graph: Any) -> "SimpleGraph":
        """Take any NetworkX graph, in its own node order."""
        _check_size(len(graph), 0)
        position = {node: i for i, node in enumerate(graph)}
        sources = [position[node] for node, others in graph.adjacency() for _ in others]
        targets = [position[other] for _, others in graph.adjacency() for other in others]
        return cls.from_edges(tuple(position), sources, targets)

    @classmethod
    def from_matrix(cls, matrix: Any, labels: Sequence[Hashable] | None = None) -> "SimpleGraph":
        """Take a square matrix, sparse or dense, in which any entry but 0 is an edge."""
        from scipy import sparse

        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"network has the shape {matrix.shape}; a matrix must be square.")
        _check_size(matrix.shape[0], 0)
        try:
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
            entries = sparse.coo_array(matrix)
        except (ValueError, TypeError) as error:
            raise InputError(f"network is not a usable matrix of numbers: {error}") from None
        if not np.isfinite(entries.data).all():
            raise InputError("network holds NaN or infinity; a matrix must hold finite numbers.")
        edge = entries.data != 0
        labels = range(matrix.shape[0]) if labels is None else labels
        return cls.from_edges(labels, entries.row[edge], entries.col[edge])

    @property
    def n_nodes(self) -> int:
        return len(self.labels)

    @property
    def n_edges(self) -> int:
        return len(self.indices) // 2

    @property
    def degrees(self) -> NDArray[np.int64]:
        return np.diff(self.indptr).astype(np.int64)

    def edges(self) -> NDArray[np.int64]:
        """Return each edge once, as a row of two node positions."""
        rows = np.repeat(np.arange(self.n_nodes), self.degrees)
        return np.column_stack([rows, self.indices])[rows < self.indices]

    def adjacency(self) -> Any:
        """Return the symmetric 0/1 matrix as a SciPy `csr_array` of floats."""
        from scipy import sparse

        rows = (self.indices.astype(np.int32), self.indptr.astype(np.int32))
        return sparse.csr_array((np.ones(len(self.indices)), *rows), shape=(self.n_nodes,) * 2)

    def to_networkx(self) -> Any:
        """Return a new `networkx.Graph` with the same labels in the same order."""
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from(self.labels)
        graph.add_edges_from((self.labels[u], self.labels[v]) for u, v in self.edges().tolist())
        return graph

    def __repr__(self) -> str:
        return f"<graph of {self.n_nodes:,} nodes and {self.n_edges:,} edges>"


def _check_size(nodes: int, edges: int) -> None:
    if nodes > MAX_NODES:
        raise InputError(f"network has {nodes:,} nodes; the limit is {MAX_NODES:,}.")
    if edges > MAX_EDGES:
        raise InputError(f"network has at least {edges:,} edges; the limit is {MAX_EDGES:,}.")
