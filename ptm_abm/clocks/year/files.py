"""Files: the returns as the office sees them, whose rows it hands back, and all its findings."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ptm_abm.core.books import Ledger, Positions
from ptm_abm.core.population import Population
from ptm_abm.errors import InputError, brief

Columns = dict[str, NDArray[Any]]
_BOOKED = ("declared", "last_declared", "years_since_audit", "last_found")
_OURS = ("node", *_BOOKED, "degree", "year", "found", "fine", "")
_COPIES_ON_WRITE = int(pd.__version__.partition(".")[0]) >= 3
_KEEP = (
    "Keep its index, the citizens' positions: merge() and reset_index() drop it, join() does not."
)


class Files:
    """The column with no name has the citizens' positions."""

    def __init__(self, people: Population, ledger: Ledger) -> None:
        self._ledger, self._people = ledger, people
        self._nodes = None if people.labels == range(people.size) else np.asarray(people.nodes())
        self._degrees = None if people.graph is None else people.degrees()
        self.unseen: tuple[str, ...] = ()
        """The traits that the law keeps from the office."""
        self.later: set[str] = set()
        """The columns that a law or a verb has called for. Released programs meet none."""
        self.count = 0
        """The findings so far."""
        self._new: dict[int, Columns] = {}
        """Each year's since an office last asked, by the count before them."""
        self._kept: Columns = {}
        """The earlier ones, in columns that have room for more."""
        self._lent: dict[tuple[Any, ...], pd.DataFrame] = {}
        """While one of these lives, pandas copies what is edited of a table made from it."""
        none = np.empty(0)
        results = {"found": none, "fine": none, "cost": none, "back_tax": none}
        self.add(self.filed(np.empty(0, np.intp)), label=np.empty(0, object), **results)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lent": {}}

    # Returns

    def filed(self, who: Positions) -> Columns:
        """Return all that the office could know of them, by the names of `_shown`."""
        who, people = who.astype(np.int64), self._people
        columns = {"": who, "node": who.copy() if self._nodes is None else self._nodes[who]}
        columns |= {name: self._ledger.of(who, name) for name in _BOOKED}
        if self._degrees is None:
            columns["degree"] = np.full(len(who), people.degree(0))
        else:
            columns["degree"] = self._degrees[who]
        columns |= {f"trait {name}": values[who] for name, values in people.traits.items()}
        if "third_party" in self.later:
            columns["third_party"] = self._ledger.of(who, "third_party")
        return columns

    def returns(self, order: Positions) -> pd.DataFrame:
        return _frame(self._shown(self.filed(order), self.later))

    def _shown(self, columns: Columns, later: set[str]) -> Columns:
        """Leave out what the office may not see. A trait keeps its name from a later column."""
        shown: Columns = {}
        for key, values in columns.items():
            if key.startswith("trait "):
                if (name := key.removeprefix("trait ")) not in self.unseen:
                    shown[f"trait_{name}" if name in _OURS else name] = values
            elif key in _OURS or key in later:
                shown[f"{key}_" if key in shown else key] = values
        return shown

    # Rows that come back

    def positions(self, rows: Any, start: str) -> Positions:
        """Return whose rows these are, or refuse them. A message begins with `start`."""
        if not isinstance(rows, pd.DataFrame):
            raise InputError(
                f"rows={brief(rows)} must be rows of returns as a DataFrame, such as "
                "returns.head(50)."
            )

        def refuse_any(wrong: NDArray[np.bool_], what: str) -> None:
            if wrong.any():
                row = rows.index[wrong].tolist()[0]
                raise InputError(f"{start} the row {brief(row)}{what}")

        index = rows.index.to_numpy()
        who = index.astype(np.intp) if index.dtype.kind in "iu" else np.full(len(index), -1)
        refuse_any((who < 0) | (who >= self._people.size), f", which is not in returns. {_KEEP}")
        if rows.index.name == "node":
            rows = rows.assign(node=index)
        name, foreign = self._foreign(rows, who)
        refuse_any(foreign, f" with another {name} than in returns. {_KEEP}")
        refuse_any(rows.index.duplicated(), " twice; she has one audit, notice or offer a year.")
        return who

    def _foreign(self, rows: pd.DataFrame, who: Positions) -> tuple[str, NDArray[np.bool_]]:
        """Return a column in which some rows are not what their index says, and which those are.

        A node settles whose row it is. An office may have worked on the other columns, so there a
        value is foreign only if it is another citizen's.
        """
        true = self._shown(self.filed(who), self.later)
        for name in (name for name in true if name and name in rows.columns):
            column = rows[name]
            given = (column if column.ndim == 1 else column.iloc[:, 0]).to_numpy()
            differs = ~pd.isna(given) & ~pd.isna(true[name])
            differs[differs] = given[differs] != true[name][differs]
            if differs.any() and name not in ("node", "declared"):
                everybody = self.returns(np.arange(self._people.size))[name]
                if not pd.Series(given).dropna().isin(everybody).all():
                    continue
            if differs.any() or name == "node" or (name == "declared" and len(set(given)) > 1):
                return name, differs
        return "", np.zeros(len(who), bool)

    def can_check(self, rows: pd.DataFrame) -> bool:
        """Whether the rows have anything by which `positions` could tell a lost index."""
        if "node" in rows.columns or rows.index.name == "node" or not len(rows):
            return True
        known = self._shown(self.filed(np.empty(0, np.intp)), self.later)
        return any(k in known for k in rows.columns)

    # Findings

    def add(self, filed: Columns, found: NDArray[Any], **more: NDArray[Any]) -> None:
        """Keep a year's findings. A column with one entry has that for all."""
        results = {"year": np.array([self._ledger.year]), "found": found, **more}
        reported = {"third_party": filed.get("third_party", np.zeros(1))}
        self._new[self.count] = filed | reported | results
        self.count += len(found)

    def findings(self) -> pd.DataFrame:
        """Return a table that may be edited like any other."""
        for start, audits in self._new.items():
            end = start + len(audits[""])
            for name, values in audits.items():
                if len(kept := self._kept.setdefault(name, values[:0])) < end:
                    self._kept[name] = np.empty(2 * end, kept.dtype)
                    self._kept[name][:start] = kept[:start]
                self._kept[name][start:end] = values
        self._new.clear()
        later = self.later if self.count else {"label", "cost", *self.later}  # before a first verb
        columns = self._shown({k: values[: self.count] for k, values in self._kept.items()}, later)
        if not _COPIES_ON_WRITE:
            return _frame({name: values.copy() for name, values in columns.items()})
        for view in columns.values():
            view.flags.writeable = False
        key = (id(self._kept[""]), self.count, *columns)
        if key not in self._lent:
            self._lent[key] = _frame(columns)
        return self._lent[key].copy(deep=False)


def _frame(columns: Columns) -> pd.DataFrame:
    """Nothing is copied, and no text is scanned, so a long record takes no longer than a short."""
    index = pd.Index(columns.pop(""), copy=False)
    parts = [
        pd.Series(values, index, object, copy=False) if values.dtype == object else values
        for values in columns.values()
    ]
    frame = pd.DataFrame(dict(enumerate(parts)), index, copy=False)
    frame.columns = _header(*columns).view()
    return frame


@lru_cache(maxsize=16)
def _header(*names: str) -> pd.Index:
    """Pandas takes as long to index a few names as to make the rest of a table."""
    return pd.Index(names)
