"""The Solara app: a `Page` for each browser tab, on a server that calls no outside host."""

import gc
import os
import socket
import threading
import warnings
from collections.abc import Callable
from typing import Any

import solara
import solara.server.settings as server_settings
import traitlets

from ptm_abm.viz.page.guard import guard
from ptm_abm.viz.page.widget import Page as Widget

_TITLE = "Tax evasion: the Proportional Taxation Model"
_RECONNECT_WITHIN = "5m"  # then a tab that lost its connection loses its model
_keywords: dict[str, Any] = {}


class _Tab(Widget):
    has_address = traitlets.Bool(True).tag(sync=True)  # a notebook's address is not the page's


@solara.component
def Page() -> None:
    """Solara looks for this name."""
    widget = solara.use_memo(lambda: _Tab(**_keywords), [])
    solara.use_effect(lambda: lambda: _free(widget), [])
    solara.Title(_TITLE)
    solara.Div(children=[widget], classes=["ptm-window"])


def _free(widget: Widget) -> None:
    from solara.server.kernel_context import without_context

    widget.close()
    # A model and its agents refer to each other, and an idle server never looks for such cycles.
    with without_context():  # or the thread itself would hold on to the tab
        later = threading.Timer(1, gc.collect)  # by then Solara has let go of the widget
    later.daemon = True
    later.start()


def stay_offline() -> None:
    """Turn off Solara's calls to outside hosts from here on, and guard its server."""
    server_settings.telemetry.mixpanel_enable = False
    server_settings.main.mode = "production"  # any other mode embeds a page from solara.dev
    server_settings.theme.show_banner = False
    server_settings.theme.title = _TITLE
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # about embedding in a site
    if "SOLARA_KERNEL_CULL_TIMEOUT" not in os.environ:
        server_settings.kernel.cull_timeout = _RECONNECT_WITHIN
    if "SOLARA_APP" in os.environ:  # in a notebook there is no server, and importing it does harm
        solara.settings.assets.proxy = True  # under VS Code, Solara leaves scripts to a public host
        guard(os.environ.get("SERVER_NAME", "localhost"))  # `solara run` puts its --host there


def serve(
    listener: socket.socket,
    keywords: dict[str, Any],
    ready: Callable[[], None],
    host: str | None = None,
) -> None:
    """Serve the page of a TaxModel with these keywords, until Ctrl-C. `host` names the listener."""
    import uvicorn

    _keywords.update(keywords)
    os.environ["SOLARA_APP"] = __name__  # read when Solara's server is imported
    os.environ["SERVER_NAME"] = host or listener.getsockname()[0]
    stay_offline()
    config = uvicorn.Config(
        "solara.server.starlette:app", log_level="error", ws_per_message_deflate=False
    )
    config.load()
    ready()  # the socket already listens, so a browser that comes early waits its turn
    uvicorn.Server(config).run([listener])
