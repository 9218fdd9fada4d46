"""Keeps a tab's model through a slow answer or a broken connection. Solara alone loses it."""

import asyncio
from dataclasses import dataclass, field

from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_SCRIPT = "main-vuetify.js"
_DEADLINE = "setTimeout(() => reject(new Error('app-status timeout')), 500);"


def patient_script() -> Route:
    """Return a route to Solara's script, less its deadline.

    A tab that reconnects asks whether its model is still there. With no answer in half a second, as
    from a busy server or over a slow line, the script would have the server destroy the model.
    """
    from solara.server.server import solara_static

    text = (solara_static / _SCRIPT).read_text(encoding="utf-8").replace(_DEADLINE, "")
    return Route(f"/static/{_SCRIPT}", lambda _: Response(text, media_type="text/javascript"))


@dataclass
class OneLineATab:
    """Ends a tab's old websocket before its new one begins.

    The server may learn late that the old one was cut. Solara would then take the tab for lost, and
    free its model while it is in use.
    """

    app: ASGIApp
    _lines: dict[tuple[str, bytes], "_Line"] = field(default_factory=dict)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "websocket":
            return await self.app(scope, receive, send)
        tab = scope["path"], scope["query_string"]
        old, line = self._lines.get(tab), _Line(receive, send)
        self._lines[tab] = line
        try:
            if old:
                old.drop()
                await old.ended.wait()
            await self.app(scope, line.inbox.get, line.send)
        finally:
            line.drop()
            line.ended.set()
            if self._lines.get(tab) is line:
                del self._lines[tab]


class _Line:
    """A websocket that is read at all times, and can be dropped.

    Uvicorn reads no further while a message waits, and Solara takes none while it works on an
    answer. Uvicorn would then miss the browser's answer to its ping, and hang up.
    """

    def __init__(self, receive: Receive, send: Send) -> None:
        self.inbox: asyncio.Queue[Message] = asyncio.Queue()
        self.ended = asyncio.Event()
        self._send = send
        self._reading = asyncio.create_task(self._read(receive))

    async def _read(self, receive: Receive) -> None:
        while (message := await receive())["type"] != "websocket.disconnect":
            self.inbox.put_nowait(message)
        self.inbox.put_nowait(message)

    def drop(self) -> None:
        self._reading.cancel()
        self.inbox.put_nowait({"type": "websocket.disconnect", "code": 1006})

    async def send(self, message: Message) -> None:
        """Sending to a cut line may wait for ever, so it ends with the reading."""
        sending = asyncio.ensure_future(self._send(message))
        await asyncio.wait([sending, self._reading], return_when=asyncio.FIRST_COMPLETED)
        if not sending.cancel():
            sending.result()
