"""Page: the widget that carries requests and answers between the browser and a `Session`."""

import math
import re
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import pandas as pd

from ptm_abm.params import Params
from ptm_abm.viz import style
from ptm_abm.viz.page.session import Session

_STATIC = Path(__file__).parent / "static"
_COLOURS = {
    "payer": style.PAYER,
    "evader": style.EVADER,
    "audit": style.SERIES[2],
    "theory": style.THEORY,
}


def _script() -> str:
    """Join the modules into the one that anywidget takes. They share a scope, and main is last."""
    paths = sorted(_STATIC.glob("*.js"), key=lambda path: (path.stem == "main", path.name))
    joined = "\n".join(path.read_text(encoding="utf-8") for path in paths)
    return re.sub(r"^import .*;$", "", joined, flags=re.MULTILINE)


def _sheet() -> str:
    colours = "".join(f"--{name}: {value};" for name, value in _COLOURS.items())
    return f".ptm {{{colours}}}\n" + (_STATIC / "page.css").read_text(encoding="utf-8")


class Page(anywidget.AnyWidget):
    """The page as a Jupyter widget: end a cell with `Page(...)`. It takes TaxModel's keywords."""

    _esm = _script()
    _css = _sheet()

    def __init__(self, params: Params | None = None, **keywords: Any) -> None:
        self._session = Session(params, **keywords)
        self._latest: tuple[dict[str, Any], list[bytes]] = {}, []
        super().__init__()
        self.on_msg(self._answer)

    @property
    def history(self) -> pd.DataFrame:
        """The run that is on the page, with a row for each whole time unit so far."""
        return self._session.playback.history()

    def close(self) -> None:
        if hasattr(self, "_session"):  # a widget that refused its keywords is closed too
            self._session.close()
        super().close()

    def _answer(self, _widget: Any, request: dict[str, Any], received: Any) -> None:
        """Do each request once, whether a broken line has lost it or its reply."""
        asked = request.get("id")
        if asked is None or asked != self._latest[0].get("id"):
            if request.get("do") == "remind":
                return self.send({"id": asked, "unheard": True}, [])
            request |= {"content": bytes(received[0]) if received else None}
            buffers: list[bytes] = []
            self._latest = _packed(self._session.answer(request) | {"id": asked}, buffers), buffers
        self.send(*self._latest)


def _packed(value: Any, buffers: list[bytes]) -> Any:
    """Move the arrays in a reply to `buffers`, which travel as bytes and not as JSON."""
    if isinstance(value, dict):
        return {key: _packed(item, buffers) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        buffers.append(value.tobytes())
        return {"buffer": len(buffers) - 1, "dtype": value.dtype.name}
    return None if isinstance(value, float) and not math.isfinite(value) else value
