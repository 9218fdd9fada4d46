"""The page in a real browser. `visit` fails each test on a console error or a request outside."""

import itertools
import json
import math
import os
import re
import signal
import sys
from pathlib import Path

import pandas as pd
import pytest
from viz.page.driver import PATIENCE, Server
from viz.page.tunnel import Tunnel

from ptm_abm.files import csv_bytes
from ptm_abm.runs.recipe import Recipe
from ptm_abm.viz import style
from ptm_abm.viz.page.presets import PRESETS, SPEEDS, YEAR_SPEEDS

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("browser")]
ROOT = Path(__file__).parents[3]

COUNT_PIXELS = """given => {
    const [colour, layer = 1] = [given].flat();
    const canvas = document.querySelectorAll('.ptm-stage canvas')[layer];
    const {data} = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    const wanted = [1, 3, 5].map(i => parseInt(colour.slice(i, i + 2), 16));
    let count = 0;
    if (!layer) wanted.push(255);
    for (let i = 0; i < data.length; i += 4) count += wanted.every((c, k) => data[i + k] === c);
    return count;
}"""
CAUGHT = "#8c1024"
OVERFLOWING = """() => [...document.querySelectorAll('.ptm-window, .ptm-settings, .ptm-comment')]
    .filter(e => e.scrollHeight > e.clientHeight || e.scrollWidth > e.clientWidth)
    .map(e => e.className)"""


def step(tab, speed, times=1):
    tab.speed(SPEEDS.index(speed))
    for _ in range(times):
        tab.press("Step")


def drop(tab, files):
    script = """files => {
        const dataTransfer = new DataTransfer();
        for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
        document.querySelector(".ptm").dispatchEvent(new DragEvent("drop", {dataTransfer}));
    }"""
    tab.page.evaluate(script, [list(file) for file in files.items()])


def top(tab, part):
    return tab.page.locator(part).bounding_box()["y"]


def test_play_a_live_change_of_policy_pause_and_repeat_from_the_downloads(tab):
    tab.speed(SPEEDS.index(1))
    tab.press("Play")
    tab.until("t", "> 5")
    assert 0.3 < tab.value("rho") < 0.6
    tab.page.get_by_label("Audit probability, slider").fill("0.1")
    tab.until("rho", "> 0.9")
    tab.press("Pause")
    paused_at = tab.value("t")
    history = tab.download("History (CSV)").read_bytes()
    recipe = Recipe.read(tab.download("Seed and parameters"))

    assert tab.value("t") == paused_at
    assert [values for _, values in recipe.policy_changes] == [{"audit_prob": 0.1}]
    assert str(recipe.params.seed) == tab.page.input_value("[name=seed]")
    assert history == csv_bytes(recipe.run().history[: int(paused_at) + 1])
    assert tab.page.locator(".ptm-time .mark").count() == 1

    tab.press("Reset")
    assert (tab.value("t"), tab.value("rho"), tab.value("p_a")) == (0, 0.5, 0.1)


def test_a_bad_setting_gets_a_message_and_other_tabs_have_their_own_model(tab, visit, server):
    step(tab, 1, times=2)
    before = tab.value("rho")
    tab.set("n_peers", 2000)
    message = tab.page.locator(".ptm-row:has([name=n_peers]) [role=alert]")
    assert "Peers = 2000 must be below Citizens = 2000" in message.inner_text()
    assert tab.page.input_value("[name=n_peers]") == "2"

    with visit(server) as other:
        other.settle()
        other.set("initial_evaders", 0.25)
        assert (other.value("t"), other.value("rho")) == (0, 0.25)
    tab.page.bring_to_front()
    tab.set("tax_rate", 0.2)
    assert (tab.value("t"), tab.value("rho")) == (2, before)
    assert message.count() == 0


def test_the_picture_shows_the_model_and_its_theory(tab):
    tab.set("initial_evaders", 0.8)
    evaders, payers = (tab.page.evaluate(COUNT_PIXELS, c) for c in (style.EVADER, style.PAYER))
    assert evaders / (evaders + payers) == pytest.approx(0.8, abs=0.02)

    ring = "#1b2430"
    assert tab.page.evaluate(COUNT_PIXELS, ring) == 0
    step(tab, 0.1)
    assert tab.page.evaluate(COUNT_PIXELS, ring) > 0

    tab.page.hover(".ptm-stage")
    tip = tab.page.inner_text(".ptm-tip").splitlines()
    assert re.fullmatch(r"Citizen \d+ (pays|evades) income 1 2 peers", " ".join(tip))

    step(tab, 0)
    assert tab.value("t") == 201 / 2000
    assert re.match(
        r"Citizen \d+ .* so she (goes on|switches)", tab.page.inner_text(".ptm-sentence")
    )
    assert tab.page.locator(".ptm-cast .ptm-key").count() == 3

    for line in (".ptm-time .theory", ".ptm-curve .curve"):
        tab.page.wait_for_selector(line, state="attached")
    assert tab.page.locator(".zone-label").all_text_contents() == [
        "last payers die out below 0.268",  # 2 − √3
        "last evaders die out above 0.667",  # z / (z + 1)
    ]


def test_evasion_that_has_ended_stays_so_in_the_caption_and_the_theory(tab):
    tab.press("Eradication")
    step(tab, 25, times=3)
    tab.set("audit_prob", 0.3)
    assert "Nobody is left to imitate" in tab.page.inner_text(".ptm-comment")
    tab.page.wait_for_selector(".ptm-time .pending", state="detached")
    theory, run = (
        float(tab.page.get_attribute(f".ptm-time {line}", "d").split()[-1])
        for line in (".theory.of-evaders", ".series.evader")
    )
    assert theory == run


def test_a_citizen_who_switches_has_the_colour_that_her_lines_go_by(tab):
    tab.open("n_agents=2000&seed=1&audit_prob=0&speed=0")  # so a payer with a rival switches
    for _ in range(30):
        tab.press("Step")
        if "switches to evading" in tab.page.inner_text(".ptm-sentence"):
            break
    assert "switches to evading" in tab.page.inner_text(".ptm-sentence")
    peers_who_pay = tab.page.locator(".ptm-cast .payer").count() - 1
    hers = tab.page.evaluate(COUNT_PIXELS, style.PAYER) - peers_who_pay * math.pi * 7**2
    assert hers > math.pi * 6**2  # the others are faint

    tab.page.set_viewport_size({"width": 390, "height": 800})
    stage, sentence, policy = (top(tab, f".ptm-{part}") for part in ("stage", "sentence", "policy"))
    assert stage < sentence < policy


def test_kept_runs_say_what_differs_and_close_marks_can_be_read(tab):
    tab.open("n_agents=2000&seed=1&tax_rate=0.2&t=1")
    tab.until("t", "== 1")
    tab.page.get_by_role("button", name="Keep this run").dblclick()
    changes = "&".join(f"at=1.0{k}&audit_prob=0.{k}" for k in range(1, 5))
    tab.open(f"n_agents=2000&seed=1&{changes}&t=2")
    tab.until("t", "== 2")
    kept = tab.page.locator(".ptm-time .ptm-key:has(.kept)")
    assert kept.all_inner_texts() == ["kept: Tax rate 0.2, no change of policy"]
    labels = tab.page.locator(".ptm-time .strong")
    assert labels.all_text_contents() == [f"pₐ 0.{k}" for k in range(1, 5)]
    boxes = tab.page.evaluate(  # in one go, since a label that is drawn anew meanwhile has no box
        "[...document.querySelectorAll('.ptm-time .strong')].map(e => e.getBoundingClientRect())"
    )
    assert len(boxes) == 4
    assert all(one["right"] < other["left"] for one, other in itertools.pairwise(boxes))
    tab.press("Forget")


def test_an_address_that_is_refused_or_leads_elsewhere_says_so(tab):
    tab.open("behaviour=<img src=x>")
    assert "not opened" in (notice := tab.page.inner_text(".ptm-notice")) and "<img" in notice
    assert "behaviour=%3Cimg" in tab.page.url
    tab.open("n_agents=50&t=2.5&check=0")
    tab.page.get_by_text("not the run that the address was made from").wait_for()
    assert tab.value("t") == 2.5


def test_the_run_survives_a_tunnel_that_is_cut_and_comes_back_slow(visit, server):
    with Tunnel(server) as tunnel, visit(tunnel) as tab:
        tab.settle()
        step(tab, 1)
        tunnel.delay = 0.6  # Solara's own script gives up after 0.5
        tab.page.evaluate("document.querySelector('.ptm-play + button').click()")
        tunnel.cut(server_notices=False)  # with that request on its way
        tab.page.wait_for_selector(".ptm[aria-busy=false], .v-dialog--active")
        assert tab.page.locator(".v-dialog--active").count() == 0
        tunnel.delay = 0
        tab.press("Step")
        assert tab.value("t") == 3


def test_a_dropped_file_is_refused_until_an_option_says_how_to_read_it(tab):
    drop(tab, {"pay.csv": "income\n10\n-5\n30\n40\n"})
    tab.press("Incomes")
    assert "set Negative incomes" in tab.page.inner_text(".ptm-files .ptm-alert")
    tab.page.select_option("[name=income_negative]", "drop")
    assert tab.page.inner_text(".ptm-note").startswith("pay.csv: read 3 incomes")
    tab.press("Close")
    assert tab.page.input_value("[name=n_agents]") == "3"
    assert tab.page.inner_text("[name=income] option:checked") == "pay.csv"


def test_it_fits_the_window_in_every_preset_and_with_the_most_controls(tab):
    for name in PRESETS:
        tab.press(name)
        assert tab.page.inner_text("[aria-pressed=true]") == name
        scrolls = ["ptm-settings"] if name == "Letters or audits" else []  # it has 30 controls
        assert tab.page.evaluate(OVERFLOWING) == scrolls
    tab.press("Scale-free network")
    for setting in ("network", "watts_strogatz"), ("income", "power_law"), ("audit_feedback", 1):
        tab.set(*setting)
    assert tab.page.locator("[name=rewire_prob], [name=feedback_base]").count() == 2
    assert tab.page.locator("[name=n_peers]").count() == 0
    assert tab.page.evaluate(OVERFLOWING) == []

    tab.page.set_viewport_size({"width": 1200, "height": 700})
    tab.page.eval_on_selector(
        ".ptm-curve .ptm-legend", "e => e.append('so many words '.repeat(99))"
    )
    heights = tab.page.locator(".ptm-plot").evaluate_all("a => a.map(e => e.clientHeight)")
    assert heights == [140, 130, 85]
    tab.page.eval_on_selector(".ptm-curve .ptm-legend", "e => e.lastChild.remove()")

    tab.page.set_viewport_size({"width": 390, "height": 800})
    step(tab, 1)
    assert tab.value("t") == 1
    assert tab.page.eval_on_selector(".ptm-window", "e => e.scrollWidth <= e.clientWidth")
    tab.page.set_viewport_size({"width": 390, "height": 640})
    for part in (".ptm-play", ".ptm-stage", "[aria-label='Audit probability, slider']"):
        box = tab.page.locator(part).bounding_box()
        assert 0 <= box["y"] < box["y"] + box["height"] <= 640


def test_a_dropped_network_can_be_directed(tab):
    drop(tab, {"ties.csv": "from,to\na,b\nc,b\nd,a\n"})
    tab.press("A network")
    tab.page.select_option("[name=network_directed]", "yes")
    tab.page.get_by_text("edge list, directed and unweighted").first.wait_for()
    tab.press("Close")
    tab.page.get_by_text("No theory covers a directed network.").first.wait_for()
    assert "to her peer" in tab.page.inner_text(".ptm-people .ptm-legend")
    assert "cannot hold a dropped file" in tab.page.inner_text(".ptm-comment")
    assert tab.page.evaluate(COUNT_PIXELS, ["#566273", 0]) > 3 * 15  # the heads alone are opaque


def test_a_behaviour_is_compared_with_a_kept_run(used_tab):
    tab = used_tab
    tab.open("n_agents=2000&seed=1&behaviour=Honest")
    step(tab, 5)
    tab.press("Keep this run")
    seed = tab.page.input_value("[name=seed]")
    tab.set("behaviour", "ExpectedUtility")
    tab.set("behaviour_share", 0.5)
    tab.set("'own:penalty'", 1.9)
    step(tab, 5)
    assert tab.page.input_value("[name=seed]") == seed
    assert tab.page.locator(".ptm-curve path.series").count() == 2  # revenue and the tax gap
    assert tab.page.locator(".ptm-curve path.kept").count() == 2
    assert "kept: Behaviour: Honest" in tab.page.inner_text(".ptm-time .ptm-legend")
    assert "hides a part" in tab.page.inner_text(".ptm-people .ptm-legend")
    evading = tab.page.evaluate(COUNT_PIXELS, style.EVADER)
    paying = tab.page.evaluate(COUNT_PIXELS, style.PAYER)
    # Half hide a part and are pale, so the full colours are the imitators' alone.
    assert evading / (evading + paying) == pytest.approx((tab.value("rho") - 0.5) / 0.5, abs=0.02)
    tab.page.select_option(".ptm-incomes select", "Mean hidden share")
    assert tab.page.locator(".ptm-incomes path.series").count() == 1
    tab.press("Forget")
    assert tab.page.locator("path.kept").count() == 0


def test_two_offices_are_compared_and_a_reload_comes_back_to_the_same_year(year_tab):
    tab = year_tab
    tab.press("Whom to audit")
    tab.set("income", "lognormal")
    tab.speed(YEAR_SPEEDS.index(5))
    assert tab.page.evaluate(COUNT_PIXELS, CAUGHT) == 0
    tab.press("Step")
    assert tab.page.evaluate(COUNT_PIXELS, CAUGHT) > 0
    tab.press("Keep this run")
    tab.set("office", "LowestDeclared")
    tab.press("Step")
    assert (tab.value("t"), tab.page.text_content(".ptm-time .strong")) == (10, "Lowest declared")
    assert "kept: no change of policy" in tab.page.inner_text(".ptm-time .ptm-legend")
    assert tab.page.locator(".ptm-curve path.series.caught, .ptm-curve path.kept").count() == 2
    bars = tab.page.locator(".ptm-incomes .bar").evaluate_all("a => a.map(e => e.getBBox().height)")
    assert len(bars) == 20 and sum(bars[:2]) > 5 * sum(bars[-2:])
    hit_rate = pd.read_csv(tab.download("History (CSV)"))["hit_rate"].iloc[-1]
    assert tab.page.inner_text("output[name=hit_rate]") == f"{hit_rate:.3f}"
    menus = " ".join(tab.page.locator("option").all_text_contents())
    assert "Audit rate" in menus and not re.search("_|[a-z][A-Z]", menus)

    address, history = tab.page.url, tab.download("History (CSV)").read_bytes()
    tab.page.reload()
    tab.settle()
    tab.until("t", "== 10")
    assert tab.download("History (CSV)").read_bytes() == history
    assert (tab.page.url, tab.page.inner_text(".ptm-play")) == (address, "Play")
    assert tab.page.locator(".ptm-notice").is_hidden()


def test_the_law_is_set_and_letters_and_disclosures_are_marked(used_tab):
    tab = used_tab
    office = "office=Budgeted&own:letter_share=1&own:amnesty_year=2&own:look_back=1"
    tab.open(f"n_agents=100&seed=1&behaviour=Planner&own:notice_alarm=1&{office}&speed=1")
    tab.set("tax", "schedule")
    tab.set("'law.penalty'", 0.75)
    assert tab.page.input_value("[name='law.brackets']") == "0.3: 0.2, 1.5: 0.4"
    assert tab.page.locator("[name=tax_rate], [name=fine_rate]").count() == 0
    assert [tab.page.evaluate(COUNT_PIXELS, c) for c in (style.SERIES[2], "#ffffff")] == [0, 0]
    tab.press("Step")
    tab.press("Step")
    assert all(tab.page.evaluate(COUNT_PIXELS, c) > 0 for c in (style.SERIES[2], "#ffffff"))
    legend = tab.page.inner_text(".ptm-people .ptm-legend")
    assert "got a letter" in legend and "disclosed" in legend
    assert tab.page.input_value(".ptm-curve select") == "Cash and spending"
    assert tab.page.locator(".ptm-curve path.series").count() == 3


def test_keys_in_a_list_or_on_a_slider_make_one_change(year_tab):
    tab, keys = year_tab, year_tab.page.keyboard
    tab.press("Step")
    for name, last in ("office", "Escape"), ("office", "Enter"), ("income", "Tab"):
        tab.page.focus(f"[name={name}]")
        for key in ("ArrowDown", "ArrowDown", "End" if name == "income" else "ArrowDown", last):
            keys.press(key)
    tab.page.get_by_label("Tax rate, slider").focus()
    for _ in range(3):
        keys.down("ArrowRight")
    keys.up("ArrowRight")
    tab.settle()
    third = tab.page.locator("[name=office] option").nth(3).get_attribute("value")
    assert f"&at=1&office={third}&at=1&tax_rate=0.18&t=1&" in tab.page.url
    assert tab.page.url.count("at=1") == 2
    assert tab.page.input_value("[name=income]") == "equal"
    assert tab.page.locator(".ptm-files").is_hidden()


def test_each_new_file_is_asked_about_and_none_is_passed_over(year_tab, tmp_path):
    tab, ties, pay = year_tab, "from,to\n1,2\n2,3\n", "id,pay\n1,30\n2,20\n3,10\n"
    drop(tab, {"ties.csv": ties, "survey.csv": pay})
    assert "None of these was read: ties.csv, survey.csv" in tab.page.inner_text(".ptm-files")
    drop(tab, {"ties.csv": ties})
    tab.press("A network")
    tab.page.get_by_text("The run now uses it").wait_for()
    drop(tab, {"survey.csv": pay})
    assert tab.page.locator(".ptm-files :is([aria-pressed=true], form *)").count() == 0

    (file := tmp_path / "survey.csv").write_text(pay)
    tab.page.get_by_label("File", exact=True).set_input_files(file)
    tab.press("Incomes")
    tab.page.wait_for_selector(".ptm-files :is(.ptm-note, .ptm-alert)")
    file.write_text(pay.replace("30", "300"))
    os.utime(file, (1, 1))
    tab.set("income_id_column", "id")
    assert "has changed or moved" in tab.page.inner_text(".ptm-files .ptm-alert")
    tab.page.get_by_label("File", exact=True).set_input_files(file)
    assert "joined to the nodes by 'id'" in tab.page.inner_text(".ptm-note")
    assert "300" in tab.page.text_content(".ptm-incomes svg")
    tab.press("Close")
    chosen = [tab.page.inner_text(f"[name={k}] option:checked") for k in ("network", "income")]
    assert chosen == ["ties.csv", "survey.csv"]


def test_own_agents_and_files_whose_labels_are_markup(visit, server, tmp_path):
    labels = [f"<img src=x onerror=alert({k})>" for k in range(3)]
    ties = pd.DataFrame({"source": labels, "target": labels[1:] + labels[:1]})
    ties.to_csv(tmp_path / "ties.csv", index=False)
    (tmp_path / "pay.csv").write_text("<img src=y>\n10\n20\n30\n")
    (tmp_path / "mine.py").write_text(
        "from ptm_abm import TaxAgent\n"
        "class Frail(TaxAgent):\n"
        "    lasts = 0\n"
        "    def should_switch(self, rivals):\n"
        "        if self.model.updates >= self.lasts:\n"
        "            raise KeyError('<img src=z>')\n"
        "        return False\n"
    )
    options = "--network ties.csv --income pay.csv --agent-class mine:Frail --agent-param lasts=1"
    with Server.ptm(tmp_path, *options.split()) as own, Tunnel(own) as way, visit(way) as tab:
        tab.settle()
        assert "Frail (100%), lasts = 1" in (notes := tab.page.inner_text(".ptm-comment"))
        assert "<img src=y>" in notes
        assert "No theory covers a rule of your own." in tab.page.inner_text(".ptm-time")
        step(tab, 0)
        assert all(label in tab.page.inner_text(".ptm-cast") for label in labels)
        assert tab.page.locator(".ptm img").count() == 0

        tab.press("Play")
        alert = tab.page.inner_text(".ptm-comment [role=alert]")
        assert "KeyError: '<img src=z>' (mine.py, line 6, in should_switch)" in alert
        assert tab.page.inner_text(".ptm-play") == "Play"
        manifest = json.loads(tab.download("Seed and parameters").read_bytes())
        assert manifest["agent_classes"] == {"mine:Frail": 1}

        assert tab.problems == []
        way.lead_to(server)  # to the tab, the server has been restarted
        way.cut()
        with tab.page.expect_navigation():
            tab.page.get_by_role("button", name="Refresh now").click()
        tab.page.close()
        tab.problems.clear()  # Solara's, of the lost line
        if sys.platform != "win32":
            own.process.send_signal(signal.SIGINT)
            assert own.process.wait(PATIENCE) == 130


def test_plain_solara_run_calls_out_only_for_solaras_version_check(visit, tmp_path):
    """That check comes before server.py is read; the fence stops it here, as if offline."""
    in_vs_code = {"VSCODE_PID": "1"}  # where Solara would load its scripts from a public host
    with (
        Server.solara(tmp_path, ROOT / "server.py", env=in_vs_code) as server,
        visit(server) as tab,
    ):
        tab.settle()
        step(tab, 1)
        assert tab.value("t") == 1
        assert tab.page.request.get(f"{server.url}/_solara/cdn/absent@1/a.js").status == 404
        assert len(server.calls_out) == 1


def test_the_manuals_stock_solaraviz_steps_and_resets(visit, tmp_path):
    manual = (ROOT / "docs" / "page.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    (tmp_path / "stock.py").write_text(next(block for block in blocks if "SolaraViz(" in block))
    with (
        Server.solara(tmp_path, "stock.py", "--no-check-version", "--production") as server,
        visit(server) as tab,
    ):
        page = tab.page
        for button, steps in ("Step", 1), ("Reset", 0):
            page.get_by_role("button", name=button).click()
            page.get_by_text(re.compile(f"(Step|Time): {steps}")).wait_for()  # Mesa 3.3, 3.5
        page.wait_for_function("document.querySelectorAll('img.widget-image').length === 2")
        assert server.calls_out == set()
        assert "Traceback" not in server.log
