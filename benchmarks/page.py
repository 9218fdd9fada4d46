"""The page in headless Chromium, beside Mesa's stock view: `python benchmarks/page.py`.

A frame is one time unit on a scale-free network, with the theory being worked out meanwhile. The
page draws at most 30 frames a second. The stock view is spared its spring layout, which takes
minutes here. `--minutes 60` makes the long play a whole hour.
"""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

from ptm_abm.viz.page.presets import SPEEDS, YEAR_SPEEDS

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/viz/page"))
from driver import Server, Tab, open_browser

LETTERS = "own:letter_share=0.2&law.brackets=0.5:0.2,2:0.4&law.penalty=0.75"
STOCK = """
from functools import partial
import networkx as nx
from mesa.visualization import SolaraViz, SpaceRenderer, make_plot_component, space_renderer
from mesa.visualization.components import AgentPortrayalStyle
from ptm_abm import TaxModel
from ptm_abm.viz.page.app import stay_offline

stay_offline()
drawer = space_renderer.NetworkSpaceDrawer
space_renderer.NetworkSpaceDrawer = partial(drawer, layout_alg=nx.random_layout)
model = TaxModel(n_agents={n}, network="barabasi_albert", seed=0)
portray = lambda agent: AgentPortrayalStyle(color="orange" if agent.evades else "blue", size=8)
renderer = SpaceRenderer(model, backend="matplotlib").render(portray)
page = SolaraViz(model, renderer, components=[make_plot_component(["rho", "p_a"])])
"""

# Counts the different values that an attribute takes on the screen, a second.
RATE = """([selector, attribute, seconds]) => new Promise(done => {
    const read = () => document.querySelector(selector)?.getAttribute(attribute);
    const start = performance.now();
    let [last, count] = [read(), 0];
    (function look() {
        const [now, took] = [read(), (performance.now() - start) / 1000];
        if (now && now !== last) [last, count] = [now, count + 1];
        took < seconds ? requestAnimationFrame(look) : done(count / took);
    })();
})"""

# Seconds from a click until all that follows from it is painted.
DELAY = """words => new Promise(done => {
    const start = performance.now();
    [...document.querySelectorAll('.ptm button')].find(b => b.textContent === words).click();
    const idle = () => document.querySelector('.ptm[aria-busy=false]');
    const stop = () => setTimeout(() => done((performance.now() - start) / 1000));
    (function look() { requestAnimationFrame(idle() ? stop : look) })();
})"""


def frame_rate(tab: Tab, seconds: float = 6) -> float:
    return tab.page.evaluate(RATE, ["output[name=t]", "data-exact", seconds])


def play(tab: Tab, speed: float) -> None:
    tab.speed(SPEEDS.index(speed))
    tab.press("Step")  # loads the kernel
    tab.press("Play")


def ours(browser, folder: Path, n: int, network: str, agents: str = "TaxAgent") -> float:
    options = ("--n-agents", n, "--network", network, "--agent-class", agents, "--seed", 0)
    with Server.ptm(folder, *options) as server, Tab(browser, server.url) as tab:
        tab.settle()
        play(tab, 1)
        rate = frame_rate(tab)
        tab.press("Pause")
        pauses = []
        for speed in SPEEDS:
            play(tab, speed)
            tab.page.wait_for_timeout(300)
            pauses.append(tab.page.evaluate(DELAY, "Pause"))
        reset, anew = (
            statistics.median(tab.page.evaluate(DELAY, words) for _ in range(3))
            for words in ("Reset", "New")
        )
    print(
        f"{n} {agents}, {network}: {rate:.1f} frames/s; slowest Pause of any speed "
        f"{max(pauses):.2f} s; Reset {reset:.2f} s, with a new seed {anew:.2f} s"
    )
    return rate


def filers(browser, folder: Path) -> None:
    """A frame is a year. Each case has an address, which is also timed on its way to year 100."""
    with Server.ptm(folder, "--n-agents", 10) as server, Tab(browser, server.url) as tab:
        tab.settle()
        for filer, office, network, audits in (
            ("Filer", "TaxOffice", "well_mixed", 0.5),
            ("Follower", "Neighbours", "watts_strogatz", 0.1),
            ("Calculating", "Learning", "barabasi_albert", 0.1),
            ("Planner", f"Budgeted&{LETTERS}", "well_mixed", 0.1),
        ):
            case = f"behaviour={filer}&office={office}&network={network}&audit_prob={audits}"
            address = f"n_agents=5000&income=lognormal&seed=0&{case}"
            tab.open(address)  # compiles
            tab.speed(YEAR_SPEEDS.index(1))
            tab.press("Play")
            rate = frame_rate(tab)
            tab.press("Reset")
            start = time.perf_counter()
            tab.open(f"{address}&t=100")
            tab.until("t", "== 100")
            print(
                f"5000 {filer}, {office}, {network}, audits {audits}: {rate:.1f} frames/s "
                f"(target 25); back at year 100 in {time.perf_counter() - start:.1f} s"
            )


def stock(browser, folder: Path, n: int) -> float:
    (folder / "stock.py").write_text(STOCK.format(n=n))
    with (
        Server.solara(folder, "stock.py", "--no-check-version") as server,
        Tab(browser, server.url) as tab,
    ):
        tab.page.wait_for_selector("img.widget-image")
        tab.page.get_by_role("button", name="▶").click()
        return tab.page.evaluate(RATE, ["img.widget-image", "src", 20])


def long_play(browser, folder: Path, minutes: float) -> None:
    """The old tab and a new one take turns, so that the machine's mood does not pass for age."""

    def spell(tab: Tab) -> float:
        play(tab, SPEEDS[-1])
        rate = frame_rate(tab, 4)
        tab.press("Pause")
        return rate

    with Server.ptm(folder, "--seed", 0) as server, Tab(browser, server.url) as old:
        old.settle()
        play(old, SPEEDS[-1])
        old.page.wait_for_timeout(minutes * 60_000)
        old.press("Pause")
        with Tab(browser, server.url) as new:
            new.settle()
            new.page.wait_for_selector(".ptm-curve .curve", state="attached")
            pairs = [(spell(old), spell(new)) for _ in range(5)]
        aged, fresh = map(statistics.median, zip(*pairs, strict=True))
        print(
            f"5000 agents at top speed: {aged:.1f} frames/s after {minutes:g} min, at t = "
            f"{old.value('t'):,.0f}, and {fresh:.1f} in a new tab (ratio {aged / fresh:.2f})"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=1, help="length of the long play")
    parser.add_argument("--year", action="store_true", help="measure the tax year alone")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, open_browser() as browser:
        folder = Path(scratch)
        filers(browser, folder)
        if options.year:
            return
        for n in (2000, 5000):
            page, mesa = ours(browser, folder, n, "barabasi_albert"), stock(browser, folder, n)
            ratio = f"; the page is {page / mesa:.0f} times as fast" if mesa else ""
            print(f"  Mesa's stock view: {mesa:.2f} frames/s{ratio}")
        ours(browser, folder, 5000, "well_mixed")
        ours(browser, folder, 5000, "barabasi_albert", "Fermi")
        ours(browser, folder, 5000, "well_mixed", "ExpectedUtility")
        long_play(browser, folder, options.minutes)


if __name__ == "__main__":
    main()
