// Kept runs: grey lines with a number each, and what sets each apart from the run on the page.

import { amount, key } from "./dom.js";

const MOST_KEPT = 4;
const MOST_NAMED = 3;

// A run that is kept again replaces its own earlier frame.
export function withKept(kept, frame) {
  return [...kept.filter(({ run }) => run !== frame.run), frame].slice(-MOST_KEPT);
}

function policyWords({ marks }) {
  return marks.map(({ t, text }) => `${text} from t = ${amount(t)}`);
}

function differences(run, now) {
  const names = Object.keys(run.began).filter((name) => name in now.began && now.began[name] !== run.began[name]);
  const [its, hers] = [run, now].map(policyWords);
  const policy = its.length ? its : ["no change of policy"];
  return [...names.map((name) => run.began[name]), ...(String(its) === String(hers) ? [] : policy)];
}

// Returns the kept frames, each with the `words` for a legend, and a `number` if there are several.
export function named(kept, now) {
  return kept.map((run, k) => {
    const all = differences(run, now);
    const shown = all.length > MOST_NAMED ? [...all.slice(0, MOST_NAMED - 1), `${all.length - MOST_NAMED + 1} more`] : all;
    const number = kept.length > 1 ? k + 1 : null;
    const name = number ? `kept ${number}` : "kept";
    return { ...run, number, words: all.length ? `${name}: ${shown.join(", ")}` : name, details: all.join("\n") };
  });
}

// The first chart's legend says what differs, and the others go by its numbers.
export function keptKeys(kept) {
  return kept.map(({ words, details }) => Object.assign(key("line kept", words), { title: details }));
}

export function keptKey(kept) {
  return kept.length > 0 && key("line kept", "kept");
}

export function keptLine(chart, points, { number }) {
  const end = number && points.at(-1);
  return [chart.line(points, "kept"), end && chart.text(chart.x(end[0]) + 3, chart.y(end[1]) + 4, number, "start")];
}
