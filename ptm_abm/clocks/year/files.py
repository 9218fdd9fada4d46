"""Files: the returns as the office sees them, what it chose of them, and all its findings."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ptm_abm.core.books import Ledger, Positions
from ptm_abm.core.population import Population
from ptm_abm.errors import InputError, bad_answer, brief

Columns = dict[str, NDArray[Any]]
_BOOKED = ("declared", "last_declared", "years_since_audit", "last_found")
_OURS = ("node", *_BOOKED, "degree", "year", "found", "fine", "")


class Files:
    def __init__(self, people: Population, ledger: Ledger) -> None:
        self._ledger = ledger
        self._nodes, self._degrees = np.asarray(people.nodes()), people.degrees()
        self._traits = {f"trait_{k}" if k in _OURS else k: v for k, v in people.traits.items()}
        self.count = 0
        """The findings so far."""
        self._new: dict[int, Columns] = {}
        """Each year's since an office last asked, by the count before them."""
        self._kept: Columns = {}
        """The earlier ones, in columns that have room for more."""
        self.add(self.filed(np.empty(0, np.intp)), np.empty(0), np.empty(0))

    def filed(self, who: Positions) -> Columns:
        """Return what the books have of them. The column with no name has their positions."""
        return {"": who.astype(np.int64)} | {name: self._ledger[name].take(who) for name in _BOOKED}

    def _whole(self, filed: Columns) -> Columns:
        who, booked = filed[""], {name: filed[name] for name in _BOOKED}
        known = {"node": self._nodes[who], **booked, "degree": self._degrees[who]}
        return known | {name: values[who] for name, values in self._traits.items()} | filed

    def returns(self, order: Positions) -> pd.DataFrame:
        return _frame(self._whole(self.filed(order)))

    def chosen(self, office: object, answer: Any) -> Positions:
        """Return the positions of the rows that an office chose, or refuse its answer."""
        if not isinstance(answer, pd.DataFrame):
            allowed = "rows of returns as a DataFrame, such as returns.head(self.budget)"
            raise bad_answer(office, "choose", answer, allowed)

        def refuse(k: int, what: str) -> InputError:
            who, row = (
                f"{type(office).__name__}.choose()",
                brief(answer.index[k : k + 1].tolist()[0]),
            )
            return InputError(f"{who} returned the row {row}{what}")

        index = answer.index.to_numpy()
        who = index if index.dtype.kind in "iu" else np.full(len(index), -1)
        for k in np.flatnonzero((who < 0) | (who >= len(self._nodes)))[:1]:
            raise refuse(k, ", which is not in returns. Keep its index, the citizens' positions.")
        if answer.index.name == "node":
            answer = answer.assign(node=index)
        for name, known in (("node", self._nodes), ("declared", self._ledger["declared"])):
            if name in answer.columns:
                for k in np.flatnonzero(answer[name].to_numpy() != known[who])[:1]:
                    raise refuse(k, f" with another {name} than in returns. Keep its index.")
                break
        if not answer.index.is_unique:
            raise refuse(
                int(answer.index.duplicated().argmax()), " twice; she has one audit a year."
            )
        return who

    def add(self, filed: Columns, found: NDArray[Any], fines: NDArray[Any]) -> None:
        year = np.full(len(found), self._ledger.year)
        self._new[self.count] = filed | {"year": year, "found": found, "fine": fines}
        self.count += len(found)

    def findings(self) -> pd.DataFrame:
        for start, audits in self._new.items():
            end = start + len(audits[""])
            for name, values in self._whole(audits).items():
                if len(kept := self._kept.setdefault(name, values[:0])) < end:
                    self._kept[name] = np.empty(2 * end, kept.dtype)
                    self._kept[name][:start] = kept[:start]
                self._kept[name][start:end] = values
        self._new.clear()
        columns = {name: values[: self.count] for name, values in self._kept.items()}
        for view in columns.values():
            view.flags.writeable = False
        self._shown = _frame(columns)  # while this lives, pandas copies what an office edits
        return self._shown.copy(deep=False)


def _frame(columns: Columns) -> pd.DataFrame:
    """Nothing is copied, and no text is scanned, so a long record takes no longer than a short."""
    index = pd.Index(columns.pop(""), copy=False)
    text = {
        k: pd.Series(v, index, object, copy=False) for k, v in columns.items() if v.dtype == object
    }
    return pd.DataFrame(columns | text, index, copy=False)
