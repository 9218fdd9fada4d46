"""The Solara app: a `Page` for each browser tab, on a server that calls no outside host."""

import os
import socket
import warnings
from collections.abc import Callable
from typing import Any

import solara
import solara.server.settings as server_settings

from ptm_abm.viz.page.widget import Page as Widget

_TITLE = "Tax evasion: the Proportional Taxation Model"
_keywords: dict[str, Any] = {}


@solara.component
def Page() -> None:
    """Solara looks for this name."""
    widget = solara.use_memo(lambda: Widget(**_keywords), [])
    solara.use_effect(lambda: widget.close, [])
    solara.Title(_TITLE)
    solara.Div(children=[widget], classes=["ptm-window"])


def stay_offline() -> None:
    """Turn off each of Solara's calls to outside hosts that comes after an app is loaded."""
    server_settings.telemetry.mixpanel_enable = False
    server_settings.main.mode = "production"  # any other mode embeds a page from solara.dev
    server_settings.theme.show_banner = False
    server_settings.theme.title = _TITLE
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # about embedding in a site
    # Scripts come from the solara-assets package. One that it lacks would be fetched from here.
    solara.settings.assets.cdn = "offline:"
    if not solara.settings.assets.proxy:  # under VS Code, Solara leaves them to a public host
        from solara.server.starlette import StaticCdn, app, cdn_url_path
        from starlette.routing import Mount

        solara.settings.assets.proxy = True
        scripts = StaticCdn(directory=server_settings.assets.proxy_cache_dir)
        app.router.routes.insert(0, Mount(f"/{cdn_url_path}", app=scripts))


def serve(listener: socket.socket, keywords: dict[str, Any], ready: Callable[[], None]) -> None:
    """Serve the page of a TaxModel with these keywords, until Ctrl-C."""
    import uvicorn

    _keywords.update(keywords)
    os.environ["SOLARA_APP"] = __name__  # read when Solara's server is imported
    stay_offline()
    config = uvicorn.Config(
        "solara.server.starlette:app", log_level="error", ws_per_message_deflate=False
    )
    config.load()
    ready()  # the socket already listens, so a browser that comes early waits its turn
    uvicorn.Server(config).run([listener])
