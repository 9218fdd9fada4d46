"""Starts servers and a browser that cannot leave this machine. The page's benchmark uses it too."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

HERE = Path(__file__).parent
PATIENCE = 120  # seconds; nothing waits this long unless it is broken
_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
_SWITCHES = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


def find_browser():
    return next(filter(None, map(shutil.which, _BROWSERS)), None)


@contextmanager
def open_browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_browser(), args=_SWITCHES)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return found


class Server:
    """A server in `folder`, with a fresh Solara home. `fenced.py` stops and logs its calls out."""

    def __init__(self, folder, module, *args, env=()):
        self._log = folder / "server.log"
        # Solara leaves some of its calls out under pytest, which would hide them from the tests.
        clean = {k: v for k, v in os.environ.items() if not k.startswith(("PYTEST", "SOLARA"))}
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-u", HERE / "fenced.py", module, *map(str, args)],
                cwd=folder,
                env=clean | {"SOLARA_HOME": str(folder / "solara")} | dict(env),
                stdout=log,
                stderr=subprocess.STDOUT,
            )

    @classmethod
    def ptm(cls, folder, *options, env=()):
        return cls(folder, "ptm_abm.cli", "serve", "--no-open", "--port", 0, *options, env=env)

    @classmethod
    def solara(cls, folder, script, *options, env=()):
        where = ("--no-open", "--host", "127.0.0.1", "--port", 0)
        return cls(folder, "solara", "run", script, *where, *options, env=env)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    @property
    def log(self):
        return self._log.read_text(encoding="utf-8")

    @property
    def calls_out(self):
        return set(re.findall(r"^called out to (.*)$", self.log, re.MULTILINE))

    @property
    def url(self):
        return wait_for(self._listening)

    def _listening(self):
        assert self.process.poll() is None, self.log
        if found := re.search(r"http://127\.0\.0\.1:(\d+)\s", self.log):
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", int(found[1]))) == 0 and found[0].strip()
        return None


class Tab:
    """A browser tab. `problems` gathers console errors, and requests that tried to leave."""

    def __init__(self, browser, url, width=1440, height=900):
        self.problems = []
        self.page = page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(PATIENCE * 1000)
        page.route(lambda address: not _is_local(address), self._refuse)
        page.on("websocket", lambda ws: _is_local(ws.url) or self.problems.append(ws.url))
        page.on("pageerror", lambda error: self.problems.append(str(error)))
        page.on("console", lambda line: line.type == "error" and self.problems.append(line.text))
        page.goto(url)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.page.close()

    def _refuse(self, route):
        self.problems.append(f"request to {route.request.url}")
        route.abort()

    def settle(self):
        """Wait until every click so far is answered and painted."""
        self.page.wait_for_selector(".ptm[aria-busy=false][data-run]")

    def open(self, address):
        """Put this after the # of the address, and wait for the answer."""
        heard = "new Promise(done => addEventListener('hashchange', () => done(), {once: true}))"
        self.page.evaluate(f"text => (location.hash = text, {heard})", address)
        self.settle()

    def press(self, words):
        self.page.get_by_role("button", name=words, exact=True).click()
        self.settle()

    def set(self, name, value):
        field = self.page.locator(f".ptm-row [name={name}]")
        if field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(value)
        else:
            field.fill(str(value))
            field.press("Enter")
        self.settle()

    def speed(self, notch):
        self.page.get_by_label("Speed", exact=True).fill(str(notch))

    def value(self, name):
        return float(self.page.get_attribute(f"output[name={name}]", "data-exact"))

    def until(self, name, comparison):
        exact = f"Number(document.querySelector('output[name={name}]').dataset.exact)"
        self.page.wait_for_function(f"{exact} {comparison}")

    def download(self, words):
        with self.page.expect_download() as started:
            self.press(words)
        return Path(started.value.path())


def _is_local(address):
    parts = urlsplit(address)
    return parts.scheme in ("blob", "data") or parts.hostname == "127.0.0.1"
