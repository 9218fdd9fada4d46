import os

import pytest
from viz.page.driver import Server, Tab, find_browser, open_browser

from ptm_abm.viz.page.theory import Theory


@pytest.fixture
def no_theory(monkeypatch):
    """Spare a test the theory's processes."""
    monkeypatch.setattr(Theory, "report", lambda self, model: {})


@pytest.fixture(scope="module")
def browser():
    if find_browser() is None:
        reason = "no chromium or chrome is on the PATH"
        if os.environ.get("PTM_REQUIRE_BROWSER") == "1":
            pytest.fail(f"{reason}, and PTM_REQUIRE_BROWSER=1 requires one")
        pytest.skip(reason)
    with open_browser() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens tabs. A console error or a request that tries to leave loopback fails the test."""
    tabs = []

    def open_tab(server):
        tabs.append(Tab(browser, server.url))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        tab.page.close()
    assert [problem for tab in tabs for problem in tab.problems] == []


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    with Server.ptm(tmp_path_factory.mktemp("serve"), "--n-agents", 2000, "--seed", 1) as server:
        yield server
    assert server.calls_out == set()
    assert "Traceback" not in server.log


@pytest.fixture(scope="module")
def shared_tab(browser, server):
    with Tab(browser, server.url) as tab:
        tab.settle()
        yield tab


@pytest.fixture
def used_tab(shared_tab):
    """The same tab, with whatever run it has: a new one would load the page anew."""
    shared_tab.page.keyboard.press("Escape")  # a dialog that a failed test left open
    shared_tab.page.set_viewport_size({"width": 1440, "height": 900})
    yield shared_tab
    problems, shared_tab.problems[:] = shared_tab.problems[:], []
    assert problems == []


@pytest.fixture
def tab(used_tab):
    """At a fresh run of the paper's. After one with no theory, that starts two processes anew."""
    used_tab.open("n_agents=2000&seed=1&speed=0.1")
    return used_tab


@pytest.fixture
def year_tab(used_tab):
    """At a fresh run of filers, which has no theory. Tests that can do with it come last."""
    used_tab.open("n_agents=100&seed=1&behaviour=Filer&speed=1")
    return used_tab
