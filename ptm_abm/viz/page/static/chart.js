// A card with axes, on which the charts draw.

import { amount, card, html, svg } from "./dom.js";

export const SHARES = [0, 0.25, 0.5, 0.75, 1];

export class Chart {
  legend = html("div", { class: "ptm-legend" });
  #picture = svg("svg", { role: "img" });
  #title = html("span");
  #chosen = null;

  // `views(frame)` has, under its title, each `draw(chart, frame)` that can be shown, the usual one
  // first. That returns the shapes, and calls `axes` first.
  constructor(name, views) {
    const area = html("div", { class: "ptm-plot" }, this.#picture);
    this.node = card(name, this.#title, this.legend, area);
    this.views = views;
    new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [contentRect.width, contentRect.height];
      if (this.frame) this.show(this.frame);
    }).observe(area);
  }

  show(frame) {
    this.frame = frame;
    const views = this.views(frame);
    const titles = Object.keys(views);
    const title = titles.includes(this.#chosen) ? this.#chosen : titles[0];
    const choose = (event) => ((this.#chosen = event.target.value), this.show(this.frame));
    const option = (words) => html("option", { selected: words === title ? "" : null }, words);
    refill(this.#title, [titles, title], () => [
      titles.length > 1 ? html("select", { "aria-label": "Chart", onchange: choose }, titles.map(option)) : title,
    ]);
    this.#picture.setAttribute("aria-label", title);
    if (this.width) this.#picture.replaceChildren(...views[title](this, frame).flat().filter(Boolean));
  }

  // Sets the scales up to each end. A tick is a value, or a value and its text.
  axes({ xEnd, xTicks, xTitle, yStart = 0, yEnd = 1, yTicks = SHARES, top = 8 }) {
    const [left, right, bottom] = [44, this.width - 16, this.height - 34];
    this.xEnd = xEnd;
    const x = (this.x = (value) => left + ((right - left) * value) / xEnd);
    const y = (this.y = (value) => bottom - ((bottom - top) * (value - yStart)) / (yEnd - yStart));
    const pair = (tick) => (Array.isArray(tick) ? tick : [tick, amount(tick)]);
    return [
      ...yTicks.map(pair).flatMap(([at, text]) => [
        this.line([[0, at], [xEnd, at]], "grid"),
        this.text(left - 7, y(at) + 4, text, "end"),
      ]),
      ...xTicks.map(pair).flatMap(([at, text]) => [
        svg("path", { class: "tick", d: `M${x(at)} ${bottom}v4` }),
        this.text(x(at), bottom + 16, text, at === xEnd && text.length > 5 ? "end" : "middle"),
      ]),
      this.text((left + right) / 2, this.height - 3, xTitle),
    ];
  }

  line(points, kind) {
    const steps = points.map(([a, b, gap], k) => `${gap || !k ? "M" : "L"}${this.x(a).toFixed(1)} ${this.y(b).toFixed(1)}`);
    return points.length > 0 && svg("path", { class: kind, d: steps.join("") });
  }

  // In the `k`th slot of the axis.
  bar(k, from, to, kind) {
    const half = this.xEnd > 2 ? 0.44 : 0.16;
    const [a, b] = [k + 0.5 - half, k + 0.5 + half];
    return this.line([[a, from], [a, to], [b, to], [b, from]], `bar ${kind}`);
  }

  dot(a, b, kind, r) {
    return svg("circle", { class: kind, cx: this.x(a), cy: this.y(b), r });
  }

  text(x, y, words, anchor = "middle", kind = null) {
    return svg("text", { x, y, "text-anchor": anchor, class: kind }, words);
  }
}
