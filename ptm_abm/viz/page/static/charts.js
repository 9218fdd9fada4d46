// The three panels: the run over time, the long run against audits, and incomes by strategy.

import { Chart, SHARES } from "./chart.js";
import { amount, counted, html, key, refill, share, svg } from "./dom.js";
import { keptKeys, keptLine } from "./kept.js";
import { pairs, seriesViews, timeAxis } from "./series.js";
import { auditsByIncome } from "./year.js";

const LETTER_PX = 6.2;
const COUNT_PX = 62;

// A theory's entry in a legend: its line, or that it is on its way, or why it is not.
function theoryKey({ name, done, error }, kind) {
  if (error) return html("span", { class: "ptm-aside" }, `No ${name}: ${error}`);
  return key(`${kind} ${done ? "" : "pending"}`, name, !done && " (computing…)");
}

function status(job) {
  return job && [job.name, job.done, job.error];
}

// Labels stand side by side, each as near its mark as the others allow, with a line to it. The
// latest come first, and a count stands for those that the width cannot hold.
function markShapes(chart, marks) {
  const labels = marks.map(({ t, text }) => ({ t, text, x: chart.x(t), width: text.length * LETTER_PX + 8 }));
  const needed = (some) => some.reduce((sum, { width }) => sum + width, 0);
  const room = needed(labels) <= chart.width ? chart.width : chart.width - COUNT_PX;
  const shown = labels.filter((_, k) => k === labels.length - 1 || needed(labels.slice(k)) <= room);
  const older = labels.slice(0, labels.length - shown.length);
  let free = older.length ? COUNT_PX : 0;
  for (const label of shown) {
    label.left = Math.max(free, label.x - label.width / 2);
    free = label.left + label.width;
  }
  free = chart.width;
  for (const label of shown.toReversed()) {
    label.left = Math.min(label.left, free - label.width);
    free = label.left;
  }

  const count = chart.text(0, 10, `${older.length} earlier`, "start");
  count.append(svg("title", {}, older.map(({ t, text }) => `t = ${amount(t)}: ${text}`).join("\n")));
  const upright = ({ x }) => `${x} 22V${chart.y(0)}`;
  return [
    older.length > 0 && count,
    ...older.map((label) => svg("path", { class: "mark", d: `M${upright(label)}` })),
    ...shown.flatMap((label) => [
      svg("path", { class: "mark", d: `M${label.left + label.width / 2} 13L${upright(label)}` }),
      chart.text(label.left + label.width / 2, 10, label.text, "middle", "strong"),
    ]),
  ];
}

// An office need not keep to pₐ, so the year shows the audits that it made, from the first year on.
function audits({ lines, yearly }) {
  return yearly ? pairs(lines.audit_rate, 2, 1).slice(1) : pairs(lines.p_a, 2, 1);
}

function overTime(chart, frame) {
  const { lines, horizon, marks, theory, t, rho, kept, yearly } = frame;
  const labels = kept.map((run) => [run.words, run.details]);
  refill(chart.legend, [theory.absent, theory.caveat, status(theory.path), marks.length > 0, labels], () => [
    key("line evader", "evaders ρ"),
    key("line audit", yearly ? "share audited" : "audits pₐ"),
    theory.absent
      ? html("span", { class: "ptm-aside" }, theory.absent)
      : theoryKey(theory.path, "line dashed"),
    keptKeys(kept),
    marks.length > 0 && key("upright", "change of policy"),
    theory.caveat && html("span", { class: "ptm-aside" }, theory.caveat),
  ]);
  const shapes = chart.axes({
    ...timeAxis(horizon),
    xTitle: yearly ? "year t" : "time t (in one unit, each citizen has one turn on average)",
    top: 24,
  });

  const audited = audits(frame);
  const course = (points) => pairs(points, 2, 1);
  const predicted = (k) => pairs(theory.path?.result ?? [], 3, k, horizon);
  return [
    shapes,
    markShapes(chart, marks),
    kept.flatMap((run) => [chart.line(audits(run), "kept faint"), ...keptLine(chart, course(run.lines.rho), run)]),
    chart.line(audited, "series audit"),
    chart.line(course(lines.rho), "series evader"),
    chart.line(predicted(2), "theory of-audits"),
    chart.line(predicted(1), "theory of-evaders"),
    audited.length > 0 && chart.dot(...audited.at(-1).slice(0, 2), "head audit", 3.5),
    chart.dot(t, rho, "head evader", 4.5),
  ];
}

function overAudits(chart, { theory, baseline, feedback, rho }) {
  const curves = theory.curves ?? [];
  const kinds = ["", "second"]; // the best theory, whose thresholds these are, and the paper's
  // An end that is unstable is an equilibrium too, but only in that nobody is left to imitate.
  const worthDrawing = ({ stable, points }) => stable || ![0, 1].some((end) => points.every(([, r]) => r === end));
  const lines = curves.map((curve) => (curve.result ?? []).filter(worthDrawing));
  const unstable = lines.flat().some((branch) => !branch.stable);
  refill(chart.legend, ["theory", curves.map(status), unstable], () => [
    key("dot evader", "now"),
    ...curves.map((curve, k) => theoryKey(k ? { ...curve, name: `paper's ${curve.name}` } : curve, `line ${kinds[k]}`)),
    unstable && key("line dotted", "not stable"),
  ]);
  const shapes = chart.axes({
    xEnd: 1,
    xTicks: SHARES,
    xTitle: feedback ? "baseline audit probability, to which feedback adds" : "audit probability pₐ",
    top: 20,
  });

  // Each threshold shades its own side; under bistability the two overlap.
  const { payers_extinct: low, evaders_extinct: high } = theory.thresholds ?? {};
  const zone = (from, to, at, kind, words) => {
    const text = `${words} ${share(at)}`;
    const [x, anchor] = from === 0 ? [chart.x(0), "start"] : [chart.x(1), "end"];
    const narrow = chart.x(1) - chart.x(0) < 390;
    return [
      chart.line([[from, 0], [from, 1], [to, 1], [to, 0]], `zone ${kind}`),
      chart.line([[at, 0], [at, 1]], `threshold ${kind}`),
      chart.text(x, 12, narrow ? text.replace(/last (.*) die out/, "$1 vanish") : text, anchor, `zone-label ${kind}`),
    ];
  };
  if (low != null) shapes.push(...zone(0, low, low, "evader", "last payers die out below"));
  if (high != null) shapes.push(...zone(high, 1, high, "payer", "last evaders die out above"));

  return [
    shapes,
    lines.flatMap((branches, k) =>
      branches.map(({ points, stable }) =>
        chart.line([points[0], ...points], `curve ${kinds[k]} ${stable ? "" : "unstable"}`),
      ),
    ),
    chart.dot(baseline, rho, "head now evader", 6.5),
  ];
}

function roundUp(count) {
  const decade = 10 ** Math.floor(Math.log10(count));
  return [1, 2, 3, 4, 6, 8, 10].map((k) => k * decade).find((top) => top >= count && top % 2 === 0);
}

function byIncome(chart, { bins, payers, evaders }) {
  const groups = [["payer", payers], ["evader", evaders]];
  const words = groups.map(([kind, { count, mean }]) =>
    counted(count, kind) + (mean === null ? "" : `, mean income ${amount(mean)}`),
  );
  refill(chart.legend, words, () => groups.map(([kind], k) => key(`box ${kind}`, words[k])));

  // A tick is the start of a bin; a bin of one income has it in the middle.
  const single = bins.filter(([from, to]) => from === to).length;
  const ticks = bins.flatMap(([from, to], k) => {
    if (from === to) return [[k + 0.5, amount(from)]];
    return (k - single) % 4 === (single ? 2 : 0) ? [[k, amount(from)]] : [];
  });
  if (single === 0) ticks.push([bins.length, amount(bins.at(-1)[1])]);
  const yEnd = roundUp(Math.max(...bins.map((_, k) => payers.counts[k] + evaders.counts[k])));
  const brief = (count) => (count >= 1e4 ? `${count / 1e3}k` : amount(count));
  const shapes = chart.axes({
    xEnd: bins.length,
    xTicks: ticks,
    xTitle: single < bins.length ? "income, on a logarithmic scale" : "income",
    yEnd,
    yTicks: [0, yEnd / 2, yEnd].map((count) => [count, brief(count)]),
  });
  return [
    shapes,
    evaders.counts.flatMap((count, k) => [
      chart.bar(k, 0, count, "evader"),
      chart.bar(k, count, count + payers.counts[k], "payer"),
    ]),
  ];
}

// Where there is no theory, the history's other columns take its panel.
export function makeCharts() {
  const theory = { "Where evasion settles in theory, ρ*(pₐ)": overAudits };
  return [
    new Chart("time", () => ({ "Evasion and audits over time": overTime })),
    new Chart("curve", (frame) => (frame.theory.absent ? seriesViews(frame) : theory)),
    new Chart("incomes", (frame) => ({
      ...(frame.bands && { "Share audited this year, by income": auditsByIncome }),
      "Citizens by income and strategy": byIncome,
      ...seriesViews(frame),
    })),
  ];
}
