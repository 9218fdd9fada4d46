"""What the server refuses, and when it frees a model. Its scripts are stand-ins, safe to lose."""

import http.client
import json
import socket
import time
from contextlib import ExitStack, closing
from pathlib import Path
from urllib.parse import urlsplit
from uuid import uuid4

import pytest
from viz.page.driver import Server, wait_for
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from ptm_abm.viz.page.guard import OwnSiteOnly

pytestmark = pytest.mark.long  # its server takes long to start

ROOT = Path(__file__).parents[3]
WAYS = "ptm serve", "solara run", "VS Code"
SCRIPT = "@widgetti/app@1/dist/main.js"
# server.py, with five minutes cut to half a second, and a line for each model made and freed.
HURRIED = f"""
import gc, weakref
import solara.server.settings, solara.util
from ptm_abm.viz.page import widget
from ptm_abm.viz.page.session import Session

exec(open({str(ROOT / "server.py")!r}).read())
kernel = solara.server.settings.kernel
seconds = solara.util.parse_timedelta(kernel.cull_timeout)
print(f"waits {{seconds:.0f}} seconds")
kernel.cull_timeout = f"{{seconds / 600}}s"
gc.disable()  # as on an idle server

def watched(*args, **keywords):
    session = Session(*args, **keywords)
    weakref.finalize(session.playback.model, print, "model freed")
    print("model made")
    return session

widget.Session = watched
"""


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    started = {}
    with ExitStack() as stack:
        for way in WAYS:
            folder = tmp_path_factory.mktemp("guard")
            scripts = folder / "scripts"
            (scripts / SCRIPT).parent.mkdir(parents=True)
            (scripts / SCRIPT).write_text("main")
            env = {"SOLARA_ASSETS_PROXY_CACHE_DIR": str(scripts)}
            if way == "ptm serve":
                server = Server.ptm(folder, "--n-agents", 10, env=env)
            elif way == "solara run":
                server = Server.solara(folder, ROOT / "server.py", "--no-check-version", env=env)
            else:
                (folder / "hurried.py").write_text(HURRIED)
                env["VSCODE_PID"] = "1"
                server = Server.solara(folder, "hurried.py", "--no-check-version", env=env)
            started[way] = stack.enter_context(server), scripts
        yield started


def get(server, path, **headers):
    with closing(http.client.HTTPConnection(urlsplit(server.url).netloc)) as connection:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()


def websocket(server, host, origin):
    """Connect to the server, whichever `host` the request names."""
    wire = socket.create_connection(("127.0.0.1", urlsplit(server.url).port))
    address = f"ws://{host}/jupyter/api/kernels/{uuid4()}/channels?session_id=page"
    return connect(address, sock=wire, origin=origin, max_size=None, max_queue=None)


@pytest.mark.parametrize("way", WAYS)
def test_no_request_for_a_script_changes_a_file(servers, way):
    server, scripts = servers[way]
    # Were the installed scripts being served, the test must end here.
    assert get(server, f"/_solara/cdn/{SCRIPT}") == (200, b"main")
    before = sorted(scripts.rglob("*"))
    for path in "@widgetti/app@1/dist/", "@widgetti/app@1", "", "absent@1/a.js", "../server.log":
        assert get(server, f"/_solara/cdn/{path}")[0] == 404
        assert sorted(scripts.rglob("*")) == before
    assert server.calls_out == set()


@pytest.mark.parametrize("way", WAYS)
def test_another_site_is_refused(servers, way):
    server, _ = servers[way]
    own = urlsplit(server.url).netloc
    for host, origin in (
        (own, "https://other.example"),
        (own, "http://127.0.0.1:1"),
        (own, "null"),
        ("rebound.example", "http://rebound.example"),
    ):
        with pytest.raises(InvalidStatus, match="403"), websocket(server, host, origin):
            pass
    assert get(server, "/", Host="rebound.example")[0] == 403


@pytest.mark.parametrize("way", WAYS)
def test_the_page_itself_a_tunnel_and_a_script_are_let_in(servers, way):
    server, _ = servers[way]
    for host in urlsplit(server.url).netloc, "localhost:9000", "[::1]:9000":
        for origin in f"http://{host}", None:
            with websocket(server, host, origin) as connection:
                assert connection.response.status_code == 101


@pytest.mark.parametrize(
    ("listens", "reached", "headers", "allowed"),
    [
        ("0.0.0.0", "192.0.2.1", {"host": "lab:8765", "origin": "http://lab:8765"}, True),
        ("0.0.0.0", "127.0.1.1", {"host": "lab:8765", "origin": "http://lab:8765"}, True),
        ("0.0.0.0", "192.0.2.1", {"host": "lab:8765", "origin": "http://other:8765"}, False),
        ("192.0.2.1", "192.0.2.1", {"host": "lab"}, True),
        ("Alias", "127.0.0.1", {"host": "alias:8765"}, True),
        ("localhost", "::1", {"host": "localhost.example"}, False),
        ("::1", "::1", {"host": "localhost", "x-forwarded-host": "a", "origin": "https://a"}, True),
        ("::1", "::1", {"host": "rebound.example", "x-forwarded-host": "localhost"}, False),
    ],
)
def test_the_names_allowed_follow_where_the_server_listens(listens, reached, headers, allowed):
    raw = [(name.encode(), value.encode()) for name, value in headers.items()]
    refusal = OwnSiteOnly(None, listens).refusal({"server": (reached, 8765), "headers": raw})
    assert (not refusal) == allowed


def test_a_silent_tab_keeps_its_model_and_a_lost_one_frees_it(servers):
    server, _ = servers["VS Code"]
    run = {"method": "run", "args": {"path": "/", "themes": {}, "dark": False}}
    with websocket(server, "localhost", None) as tab:
        for kind, content in (
            ("comm_open", {"target_name": "solara.control", "data": {}}),
            ("comm_msg", {"data": run}),
        ):
            header = {"msg_type": kind, "msg_id": kind, "session": "page"}
            content["comm_id"] = "control"
            tab.send(json.dumps({"header": header, "channel": "shell", "content": content}))
        wait_for(lambda: "model made" in server.log)
        assert "waits 300 seconds" in server.log
        time.sleep(2)  # longer than it takes to free a lost tab's model
        assert "model freed" not in server.log
    wait_for(lambda: "model freed" in server.log)
