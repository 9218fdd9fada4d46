// The history's other columns over time: revenue and the tax gap, the hit rate, or whatever a class reports.

import { amount, key, refill } from "./dom.js";
import { keptKey, keptLine } from "./kept.js";

// Rows of t, the value and whether a gap comes before it, from a flat array of `width` numbers a row.
export function pairs(rows, width, k, end = Infinity) {
  const points = [];
  for (let i = 0; rows[i] <= end; i += width) {
    if (Number.isFinite(rows[i + k])) points.push([rows[i], rows[i + k], !Number.isFinite(rows[i + k - width])]);
  }
  return points;
}

export function timeAxis(horizon) {
  return { xEnd: horizon, xTicks: [0, 1, 2, 3, 4, 5].map((k) => (k * horizon) / 5) };
}

export function roundOut(value) {
  if (!value) return 0;
  const decade = 10 ** Math.floor(Math.log10(Math.abs(value)));
  return Math.sign(value) * [1, 2, 3, 4, 6, 8, 10].map((k) => k * decade).find((top) => top >= Math.abs(value));
}

// Audits at random find as many evaders as there are, so ρ is the line to beat.
const hitRate = drawer({ hit_rate: ["audits that found anything", "caught"], rho: ["evaders ρ", "evader"] }, "", {
  yEnd: 1,
  kept: ["hit_rate"],
});
const treasury = drawer({ revenue: ["revenue", "payer"], tax_gap: ["tax gap", "second"] }, "shares of all income");

const books = drawer(
  { cash: ["cash", "payer"], net_cash: ["net of spending", "thin payer"], spending: ["spending", "second"] },
  "per citizen and year",
  { kept: ["cash"] },
);

export function seriesViews({ lines, yearly, money }) {
  const drawn = ["rho", "p_a", "revenue", "tax_gap", ...(yearly ? ["hit_rate"] : []), ...(money ? ["cash", "spending", "net_cash"] : [])];
  const view = (name) => {
    const words = name.replaceAll("_", " ");
    return [words[0].toUpperCase() + words.slice(1), drawer({ [name]: [words, "audit"] })];
  };
  return {
    ...(money && { "Cash and spending": books }),
    ...(yearly && { "Hit rate": hitRate }),
    "Revenue and tax gap": treasury,
    ...Object.fromEntries(Object.keys(lines).filter((name) => !drawn.includes(name)).map(view)),
  };
}

// `fixed` may set the top of the axis, and the columns of which kept runs are shown.
function drawer(columns, unit, fixed = {}) {
  return (chart, frame) => {
    const { horizon, kept, marks } = frame;
    const names = Object.keys(columns);
    const line = (run, name) => pairs(run.lines[name] ?? [], 2, 1);
    const now = (name) => (["revenue", "tax_gap"].includes(name) && frame[name] !== null ? [[frame.t, frame[name]]] : []);
    const lines = names.map((name) => [...line(frame, name), ...now(name)]);
    const earlier = kept.flatMap((run) => (fixed.kept ?? names).map((name) => ({ run, points: line(run, name) })));
    const values = [...lines, ...earlier.map(({ points }) => points)].flat().map(([, value]) => value);
    const [yStart, top] = [roundOut(Math.min(0, ...values)), roundOut(Math.max(0, ...values))];
    const yEnd = fixed.yEnd || top || (yStart ? 0 : 1);
    refill(chart.legend, [names, kept.length], () => [
      ...Object.values(columns).map(([words, kind]) => key(`line ${kind}`, words)),
      keptKey(kept),
      unit,
    ]);
    const ticks = [...new Set([yStart, yStart ? 0 : yEnd / 2, yEnd])];
    const brief = (value) => (Math.abs(value) >= 1e5 ? value.toExponential(0) : amount(value));
    return [
      chart.axes({ ...timeAxis(horizon), xTitle: frame.yearly ? "year t" : "time t", yStart, yEnd, yTicks: ticks.map((y) => [y, brief(y)]) }),
      marks.map(({ t }) => chart.line([[t, yStart], [t, yEnd]], "change")),
      earlier.flatMap(({ run, points }) => keptLine(chart, points, run)),
      names.map((name, k) => chart.line(lines[k], `series ${columns[name][1]}`)),
      names.map((name, k) => lines[k].length > 0 && chart.dot(...lines[k].at(-1).slice(0, 2), `head ${columns[name][1]}`, 3.5)),
    ];
  };
}
