"""What Solara's server lacks: scripts that are only read, and a refusal of other sites."""

import ipaddress
import socket
from dataclasses import dataclass

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.routing import Mount
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from ptm_abm.viz.page.reconnection import OneLineATab, patient_script

_EVERY_ADDRESS = ("", "0.0.0.0", "::")


def guard(host: str) -> None:
    """Guard Solara's server, which listens on `host`. A second call replaces the first."""
    from solara.server.settings import assets
    from solara.server.starlette import app, cdn_url_path

    # Solara's own route deletes a folder that is asked for, and fetches and stores what it lacks.
    path, router = f"/{cdn_url_path}", app.router
    scripts = StaticFiles(directory=assets.proxy_cache_dir, check_dir=False, follow_symlink=True)
    ours = {route.path: route for route in (Mount(path, app=scripts), patient_script())}
    others = [route for route in router.routes if getattr(route, "path", None) not in ours]
    router.routes[:] = [*ours.values(), *others]
    # `solara run` reads its script once the app has started, too late for `add_middleware`.
    router.middleware_stack = OwnSiteOnly(OneLineATab(router.app), host)


@dataclass
class OwnSiteOnly:
    """Refuses what a browser sends on behalf of another site, which could read the user's data."""

    app: ASGIApp
    host: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self.app
        if scope["type"] != "lifespan" and (why := self.refusal(scope)):
            answer = PlainTextResponse(why, 403) if scope["type"] == "http" else WebSocketClose()
        await answer(scope, receive, send)

    def refusal(self, scope: Scope) -> str:
        """Return why the request is refused, or "" if it is not."""
        headers = Headers(scope=scope)
        asked = headers.get("host", "").lower()
        if asked and self._is_private(scope) and not self._is_own_name(asked):
            return "This page is for this computer only: open it as localhost or 127.0.0.1."
        # A site cannot make a browser add the second header, which a proxy sets.
        own = asked, headers.get("x-forwarded-host", asked).lower()
        origin = headers.get("origin")
        if origin is not None and origin.lower().partition("://")[2] not in own:
            return "This page does not answer other sites."
        return ""

    def _is_private(self, scope: Scope) -> bool:
        reached = _address((scope.get("server") or [""])[0])
        return self.host not in _EVERY_ADDRESS and reached is not None and reached.is_loopback

    def _is_own_name(self, asked: str) -> bool:
        """Any other name may be a site's, pointed at this computer (DNS rebinding)."""
        name = asked[1:].partition("]")[0] if asked.startswith("[") else asked.partition(":")[0]
        own = "localhost", self.host.lower(), socket.gethostname().lower()
        return name in own or name.endswith(".localhost") or _address(name) is not None


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None
