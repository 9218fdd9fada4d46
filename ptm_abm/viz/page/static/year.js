// The tax year's own chart: whom the office audits.

import { amount, key, refill } from "./dom.js";
import { keptKey, keptLine } from "./kept.js";
import { roundOut } from "./series.js";

// Of each band, the shares that were caught and that were audited.
function shares({ counts }) {
  return counts.map(([others, clean, caught]) => [caught, caught + clean].map((k) => k / (others + clean + caught)));
}

export function auditsByIncome(chart, { bands, kept }) {
  const { starts, end, counts } = bands;
  const comparable = kept.filter((run) => String(run.bands?.starts) === String(starts));
  const [clean, caught] = [1, 2].map((k) => counts.reduce((sum, band) => sum + band[k], 0));
  refill(chart.legend, ["audits", clean, caught, comparable.length], () => [
    key("box caught", `${amount(caught)} caught`),
    key("box clean", `${amount(clean)} with nothing found`),
    keptKey(comparable),
  ]);
  const [now, ...earlier] = [bands, ...comparable.map((run) => run.bands)].map(shares);
  const yEnd = roundOut(Math.max(...[now, ...earlier].flat(2))) || 1;
  const equal = starts[0] === end;
  const ticks = [...starts, end].map((income, k) => [k, amount(income)]).filter(([k]) => k % 2 === starts.length % 2);
  return [
    chart.axes({
      xEnd: starts.length,
      xTicks: equal ? [[0.5, amount(end)]] : ticks,
      xTitle: equal ? "income: all equal" : starts.length === 10 ? "true income, in tenths of the citizens" : "true income",
      yEnd,
      yTicks: [0, yEnd / 2, yEnd],
    }),
    now.flatMap(([found, all], k) => [chart.bar(k, 0, found, "caught"), chart.bar(k, found, all, "clean")]),
    earlier.flatMap((run, n) => keptLine(chart, run.flatMap(([, all], k) => [[k, all], [k + 1, all]]), comparable[n])),
  ];
}
