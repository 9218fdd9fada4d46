// The history's other columns over time: revenue and the tax gap, or whatever a class reports.

import { amount, key, refill } from "./dom.js";

export const TREASURY = "Revenue and tax gap";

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
  return Math.sign(value) * [1, 2, 4, 6, 8, 10].map((k) => k * decade).find((top) => top >= Math.abs(value));
}

// The legend's entry for the kept runs, with the office or offices of each.
export function keptKey(kept) {
  const offices = kept.map((run) => run.offices).filter(Boolean);
  return kept.length > 0 && key("line kept", "kept", offices.length > 0 && `: ${offices.join(", ")}`);
}

export function seriesViews({ series }) {
  const own = series.names.filter((name) => !["t", "rho", "p_a", "revenue", "tax_gap"].includes(name));
  return {
    [TREASURY]: drawer({ revenue: ["revenue", "payer"], tax_gap: ["tax gap", "second"] }, "shares of all income"),
    ...Object.fromEntries(own.map((name) => [name, drawer({ [name]: [name, "audit"] })])),
  };
}

// `fixed` may set the top of the axis, and the columns of which kept runs are shown.
export function drawer(columns, unit, fixed = {}) {
  return (chart, frame) => {
    const { horizon, kept, marks } = frame;
    const names = Object.keys(columns);
    const line = ({ series, t }, name) => {
      const k = series.names.indexOf(name);
      return k < 0 ? [] : pairs(series.rows, series.names.length, k, t + 1e-3);
    };
    const lines = names.map((name) => [...line(frame, name), ...(frame[name] == null ? [] : [[frame.t, frame[name]]])]);
    const earlier = kept.flatMap((run) => (fixed.kept ?? names).map((name) => line(run, name)));
    const values = [...lines, ...earlier].flat().map(([, value]) => value);
    const [yStart, top] = [roundOut(Math.min(0, ...values)), roundOut(Math.max(0, ...values))];
    const yEnd = fixed.yEnd || top || (yStart ? 0 : 1);
    refill(chart.legend, [names, kept.map((run) => run.offices)], () => [
      ...Object.values(columns).map(([words, kind]) => key(`line ${kind}`, words)),
      keptKey(kept),
      unit,
    ]);
    const ticks = [...new Set([yStart, yStart ? 0 : yEnd / 2, yEnd])];
    const brief = (value) => (Math.abs(value) >= 1e5 ? value.toExponential(0) : amount(value));
    return [
      chart.axes({ ...timeAxis(horizon), xTitle: frame.offices ? "year t" : "time t", yStart, yEnd, yTicks: ticks.map((y) => [y, brief(y)]) }),
      marks.map(({ t }) => chart.line([[t, yStart], [t, yEnd]], "change")),
      earlier.map((points) => chart.line(points, "kept")),
      names.map((name, k) => chart.line(lines[k], `series ${columns[name][1]}`)),
      names.map((name, k) => lines[k].length > 0 && chart.dot(...lines[k].at(-1).slice(0, 2), `head ${columns[name][1]}`, 3.5)),
    ];
  };
}
