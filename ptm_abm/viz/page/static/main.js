// Puts the page together, and shows each reply on it.

import { AddressBar } from "./address.js";
import { makeCharts } from "./charts.js";
import { Controls } from "./controls.js";
import { amount, counted, html, refill, share, svg } from "./dom.js";
import { Files } from "./files.js";
import { named, withKept } from "./kept.js";
import { connect } from "./link.js";
import { Player } from "./player.js";
import { Population, told } from "./population.js";

const ICONS = {
  Play: "M4 2l10 6-10 6z",
  Pause: "M3 2h4v12H3zM9 2h4v12H9z",
  Step: "M2 2l9 6-9 6zM11.5 2H14v12h-2.5z",
  Reset: "M14 2L5 8l9 6zM2 2h2.5v12H2z",
  Save: "M7 1h2v6h3l-4 4.5L4 7h3zM2 13h12v2H2z",
};
const FIGURES = [
  ["rho", "Evaders", "ρ", "of all citizens"],
  ["p_a", "Audits", "pₐ", "per evader"],
  ["hit_rate", "Hit rate", "", "of all audits"],
  ["revenue", "Revenue", "", "of all income"],
  ["tax_gap", "Tax gap", "", "of all income"],
];
const WELCOME =
  "One at a time, citizens compare their net income with that of peers who play " +
  "the other strategy, and switch if those did better.";
const A_YEAR = "Each year all file a return, the office audits some, and those caught pay a fine.";
const FOR_GOOD = "Nobody is left to imitate, so no policy can change that; Reset starts again.";

function labelled(icon, words = icon) {
  return [svg("svg", { viewBox: "0 0 16 16", "aria-hidden": true }, svg("path", { d: ICONS[icon] })), words];
}

function save({ name, data }) {
  const href = URL.createObjectURL(new Blob([data]));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function speedWords(speed, yearly) {
  if (yearly) return speed < 1 ? `${counted(Math.round(30 * speed), "year")} a second` : `${counted(speed, "year")} a frame`;
  return speed === 0 ? "single updates" : `${counted(speed, "time unit")} a frame`;
}

// What goes under the population: the most pressing thing that there is to say.
function commentary({ failure, story, absorbed_at, rho, preset, warnings, heading, lacks }, { presets, notes, absorbs, yearly }) {
  if (failure) {
    return [html("p", { class: "ptm-alert", role: "alert" }, `The run has stopped. ${failure}`)];
  }
  if (heading) return [html("p", {}, `Doing the run of the address again, up to t = ${heading}…`)];
  const doubts = warnings.map((text) => html("p", { class: "ptm-alert" }, text));
  if (lacks) doubts.push(html("p", { class: "ptm-aside" }, html("b", {}, "A reload or a link will not lead back here. "), lacks));
  if (story) return [...doubts, ...told(story)];
  const end = absorbed_at !== null && `Everybody has ${rho ? "evaded" : "paid"} since t = ${amount(absorbed_at)}. `;
  const hint = presets[preset]?.hint;
  const usual = end ? absorbs && FOR_GOOD : yearly ? A_YEAR : !notes.length && WELCOME;
  return [
    ...doubts,
    html("p", {}, end && html("b", {}, end), hint || usual),
    ...(hint && yearly ? [] : notes).map((note) => html("p", { class: "ptm-aside" }, note)),
  ];
}

function mount({ model, el }) {
  const player = new Player(connect(model), show, showPlayer);
  const wish = (request) => player.wish(request);
  const button = (words, onclick, more = {}) => html("button", { onclick, ...more }, words);
  const [files, bar, hasAddress] = [new Files(wish), new AddressBar(wish), model.get("has_address")];
  const [population, controls, charts] = [new Population(), new Controls(wish, files), makeCharts()];
  let [setting, latest, kept] = [null, null, []];

  const cases = html("nav", { "aria-label": "Cases" });
  const play = button("", () => player.toggle(), { class: "ptm-play" });
  const speed = html("input", {
    type: "range",
    min: 0,
    "aria-label": "Speed",
    oninput: () => player.setSpeed(setting.speeds[speed.value]),
  });
  const pace = html("span");
  const clock = html("output", { name: "t" });
  const comment = html("div", { class: "ptm-comment" });
  const figures = FIGURES.map(([name]) => html("output", { name, "aria-live": "off" }));
  const units = FIGURES.map(([, , , unit]) => html("small", {}, unit));
  const keep = (runs) => {
    [kept, forget.hidden] = [runs, !runs.length];
    showCharts();
  };
  const forget = button("Forget", () => keep([]), { title: "Take the grey curves away", hidden: "" });
  const keeping = button("Keep this run", () => keep(withKept(kept, latest)), {
    title: "Leave its curves in grey, to compare with the next run under the same seed. A reload forgets them",
  });
  charts[0].node.querySelector("h2").append(html("span", { class: "ptm-keep" }, forget, keeping));
  const download = (what, words, title) =>
    button(labelled("Save", words), () => wish({ do: what }), { title });

  const root = html(
    "div",
    { class: "ptm" },
    html(
      "header",
      {},
      html("h1", {}, "Tax evasion", html("small", {}, "the Proportional Taxation Model")),
      cases,
      html(
        "div",
        { class: "ptm-downloads" },
        download("history", "History (CSV)", "A row for each whole time unit"),
        download("manifest", "Seed and parameters", "To repeat this run: ptm run --repeat manifest.json"),
      ),
    ),
    html(
      "section",
      { class: "ptm-card ptm-people" },
      html(
        "div",
        { class: "ptm-transport" },
        play,
        button(labelled("Step"), () => player.step()),
        button(labelled("Reset"), () => player.reset(), { title: "Start again with the same seed" }),
        html("label", {}, pace, speed),
        html("div", { class: "ptm-clock" }, html("var", {}, "t"), " = ", clock),
      ),
      bar.node,
      population.stage,
      population.legend,
      comment,
    ),
    controls.node,
    html(
      "div",
      { class: "ptm-results" },
      html(
        "div",
        { class: "ptm-figures" },
        FIGURES.map(([name, label, symbol], k) =>
          html(
            "div",
            { class: `ptm-card ${name}` },
            html("span", {}, label, symbol && html("var", {}, symbol)),
            figures[k],
            units[k],
          ),
        ),
      ),
      charts.map((chart) => chart.node),
    ),
    files.node,
  );
  files.listen(root);

  function showCharts() {
    const horizon = Math.max(latest.horizon, ...kept.map((run) => run.horizon));
    const shown = { ...latest, horizon, kept: named(kept, latest) };
    for (const chart of charts) chart.show(shown);
  }

  function showPlayer() {
    refill(play, player.playing, () => labelled(player.playing ? "Pause" : "Play"));
    root.setAttribute("aria-busy", player.busy);
    root.classList.toggle("stalled", Boolean(player.stalled));
    population.stage.dataset.stalled = player.stalled || "";
    root.inert = !setting;
    if (!setting) return;
    if (hasAddress) bar.write(latest.address, player);
    speed.max = setting.speeds.length - 1;
    speed.value = setting.speeds.indexOf(player.speed);
    refill(pace, [player.speed, setting.yearly], () => [`Speed: ${speedWords(player.speed, setting.yearly)}`]);
  }

  function show(reply, request) {
    const frame = { ...reply.frame, lacks: hasAddress && reply.frame.lacks };
    setting = reply.setting ?? setting;
    const casesOf = (title, clock) => {
      const offered = Object.entries(setting.presets).filter(([, { yearly }]) => yearly === clock);
      const choice = ([name, { hint }]) =>
        button(name, () => wish({ do: "preset", name }), { title: hint, "aria-pressed": name === frame.preset });
      return offered.length ? [html("span", {}, title), ...offered.map(choice)] : [];
    };
    refill(cases, frame.preset, () => [casesOf("The paper", false), casesOf("The tax year", true)]);
    const wished = !["advance", "look", "prepare"].includes(request.do);
    controls.show(frame.controls, reply.refusal, wished ? request : null);
    const { run, failure, story, absorbed_at, preset, warnings, heading, lacks } = frame;
    const news = [run, failure, story, absorbed_at, preset, warnings, heading, lacks];
    refill(comment, news, () => commentary(frame, setting));
    bar.show(reply, request);
    population.show(frame, reply.setting);
    latest = frame;
    showCharts();
    files.show(reply, request);

    const decimals = story ? Math.ceil(Math.log10(setting.citizens)) : frame.t < 1000 && !setting.yearly ? 2 : 0;
    clock.textContent = decimals ? frame.t.toFixed(decimals) : amount(frame.t);
    for (const output of figures) output.textContent = share(frame[output.name]);
    for (const output of [clock, ...figures]) output.dataset.exact = frame[output.name];
    const rate = setting.yearly ? "audit rate " : "baseline; audit rate ";
    refill(units[1], [rate, frame.audit_rate], () =>
      frame.audit_rate === null ? [FIGURES[1][3]] : [rate, html("b", {}, share(frame.audit_rate))],
    );
    root.querySelector(".ptm-figures .hit_rate").hidden = !setting.yearly;
    root.dataset.run = run;
    if (reply.download) save(reply.download);
  }

  clock.setAttribute("aria-live", "off");
  el.append(html("div", { class: "ptm-frame" }, root));
  showPlayer();
  if (hasAddress) bar.start();
  player.loop();
  return () => (bar.close(), player.close());
}

export default { render: mount };
