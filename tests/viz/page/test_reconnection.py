"""The websocket under a busy or a reconnecting tab, and requests that a broken line has lost."""

import asyncio

from viz.page.driver import PATIENCE

from ptm_abm import Page
from ptm_abm.viz.page.reconnection import OneLineATab

SCOPE = {"type": "websocket", "path": "/kernel", "query_string": b"page"}


def run(scene):
    asyncio.run(asyncio.wait_for(scene(), PATIENCE))


def test_the_line_is_read_while_the_app_is_busy():
    async def scene():
        wire, all_read, heard = asyncio.Queue(), asyncio.Event(), []
        for kind in "receive", "receive", "disconnect":
            wire.put_nowait({"type": f"websocket.{kind}"})

        async def receive():
            if wire.qsize() == 1:
                all_read.set()
            return await wire.get()

        async def app(scope, receive, send):
            await all_read.wait()
            heard.extend([(await receive())["type"] for _ in range(3)])

        await OneLineATab(app)(SCOPE, receive, None)
        assert heard == ["websocket.receive", "websocket.receive", "websocket.disconnect"]

    run(scene)


def test_a_line_that_hangs_is_ended_before_the_same_tabs_next_and_no_other_is():
    async def scene():
        events = asyncio.Queue()

        async def never(*_):
            await asyncio.Future()

        async def app(scope, receive, send):
            events.put_nowait(f"{scope['name']} begins")
            await send({})
            events.put_nowait(f"{scope['name']} {(await receive())['type']}")

        lines, tasks, seen = OneLineATab(app), [], []
        for name, page, count in ("old", b"a", 1), ("other", b"b", 1), ("new", b"a", 2):
            scope = SCOPE | {"name": name, "query_string": page}
            tasks.append(asyncio.create_task(lines(scope, never, never)))
            seen += [await events.get() for _ in range(count)]
        assert seen == ["old begins", "other begins", "old websocket.disconnect", "new begins"]
        assert [task.done() for task in tasks] == [True, False, False]

    run(scene)


def test_a_request_is_done_once_however_often_it_is_sent(monkeypatch, no_theory):
    page, sent = Page(n_agents=10), []
    monkeypatch.setattr(page, "send", lambda content, buffers: sent.append(content))
    step, remind = {"do": "advance", "speed": 0, "id": "a"}, {"do": "remind", "id": "a"}
    for request in remind, step, remind, step:
        page._handle_custom_msg(dict(request), [])
    assert sent[0] == {"id": "a", "unheard": True}
    assert [reply["frame"]["updates"] for reply in sent[1:]] == [1, 1, 1]
    page.close()
