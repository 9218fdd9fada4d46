// The citizens: dots over their network, the one under the pointer, and one update told in full.

import { amount, counted, html, key, refill } from "./dom.js";

const TURN = 2 * Math.PI;
const INK = "#1b2430";
const FATES = [null, "audited, and nothing found", "audited, and caught"]; // as in scene.py
const MOST_CHIPS = 6;
const LEAST_ENVELOPE = 6; // pixels; on a smaller dot its lines would be a blur, and slow to draw
const SHADES = 8; // as in scene.py

export class Population {
  #links = html("canvas");
  #dots = html("canvas", { role: "img", "aria-label": "The citizens, as dots" });
  #tip = html("div", { class: "ptm-tip", hidden: "" });
  #pointer = null;
  #switched = [];
  legend = html("div", { class: "ptm-legend" });
  stage = html("div", { class: "ptm-stage" }, this.#links, this.#dots, this.#tip);

  constructor() {
    const point = (event) => {
      this.#pointer = event.type === "pointerleave" ? null : [event.offsetX, event.offsetY];
      if (this.frame) this.#paint();
    };
    for (const type of ["pointermove", "pointerdown", "pointerleave"]) {
      this.#dots.addEventListener(type, point);
    }
    new ResizeObserver(() => this.frame && (this.#place(), this.#paint())).observe(this.stage);
  }

  show(frame, setting) {
    const before = setting ? null : this.frame;
    if (before?.updates !== frame.updates) {
      this.#switched = [];
      if (!frame.fates) before?.evades.forEach((was, i) => was !== frame.evades[i] && this.#switched.push(i));
    }
    this.setting = setting ?? this.setting;
    this.incomes = frame.incomes ?? this.incomes;
    this.areas = frame.areas ?? this.areas;
    this.frame = frame;
    if (setting) this.#place();
    this.#paint();
    this.#showLegend();
  }

  // Fits the dots to the stage, and draws the links, which no frame changes.
  #place() {
    const { clientWidth: width, clientHeight: height } = this.stage;
    const { places, edges, links, grid, directed } = this.setting;
    const n = places.length / 2;
    const half = Math.max(Math.min(width, height) / 2, 30);
    this.radius = Math.min(((links === null ? 0.72 : 0.46) * half) / Math.sqrt(n), half / (links === null ? 14 : 34));
    if (grid) this.radius = (0.62 * half) / grid;
    const reach = half - 2 * this.radius - 4;
    this.xy = places.map((value, i) => (i % 2 ? height : width) / 2 + value * reach);
    for (const canvas of [this.#links, this.#dots]) {
      canvas.width = width * devicePixelRatio;
      canvas.height = height * devicePixelRatio;
      canvas.getContext("2d").scale(devicePixelRatio, devicePixelRatio);
    }
    const pen = this.#links.getContext("2d");
    pen.strokeStyle = "#566273";
    pen.globalAlpha = Math.min(0.5, 15 / Math.sqrt(edges.length));
    pen.lineWidth = n > 300 ? 0.7 : 1;
    for (let e = 0; e < edges.length; e += 2) this.#line(pen, edges[e], edges[e + 1]);
    pen.fillStyle = pen.strokeStyle;
    pen.globalAlpha = Math.min(1, 2 * pen.globalAlpha);
    for (let e = 0; directed && e < edges.length; e += 2) this.#arrowhead(pen, edges[e], edges[e + 1]);
  }

  // On the line from i to j, just short of j's dot.
  #arrowhead(pen, i, j, length = Math.min(Math.max(1.4 * this.radius, 5), 11)) {
    const [x, y] = [this.xy[2 * j], this.xy[2 * j + 1]];
    const back = Math.atan2(this.xy[2 * i + 1] - y, this.xy[2 * i] - x);
    const from = ([a, b], turn, far) => [a + far * Math.cos(back + turn), b + far * Math.sin(back + turn)];
    const tip = from([x, y], 0, this.#size(j) + 2);
    pen.beginPath();
    for (const corner of [tip, from(tip, 0.38, length), from(tip, -0.38, length)]) pen.lineTo(...corner);
    pen.fill();
  }

  #line(pen, i, j) {
    pen.beginPath();
    pen.moveTo(this.xy[2 * i], this.xy[2 * i + 1]);
    pen.lineTo(this.xy[2 * j], this.xy[2 * j + 1]);
    pen.stroke();
  }

  #size(i) {
    return this.radius * Math.sqrt(this.areas[i]);
  }

  #circle(pen, i, radius) {
    pen.beginPath();
    pen.arc(this.xy[2 * i], this.xy[2 * i + 1], radius, 0, TURN);
  }

  #paint() {
    const { evades, story, fates, hides = evades.map((one) => one * SHADES) } = this.frame;
    const pen = this.#dots.getContext("2d");
    const sheet = getComputedStyle(this.stage);
    const [payer, evader, caught] = ["--payer", "--evader", "--caught"].map((name) => sheet.getPropertyValue(name));
    // From blue for one who hides nothing, through pale shades of orange, to one who hides all.
    const shade = (k) => `color-mix(in srgb, ${evader} ${20 + (80 * k) / SHADES}%, white)`;
    const colours = [payer, ...Array.from({ length: SHADES - 1 }, (_, k) => shade(k + 1)), evader];
    const ringed = (i, radius, colour = colours[hides[i]]) => {
      pen.fillStyle = colour;
      this.#circle(pen, i, radius);
      pen.fill();
      pen.stroke();
    };
    pen.clearRect(0, 0, this.stage.clientWidth, this.stage.clientHeight);
    this.#links.style.opacity = story ? 0.35 : 1;
    pen.globalAlpha = story ? 0.28 : 1;
    colours.forEach((colour, k) => {
      pen.fillStyle = colour;
      for (let i = 0; i < evades.length; i++) {
        if (hides[i] !== k || fates?.[i]) continue;
        this.#circle(pen, i, this.#size(i));
        pen.fill();
      }
    });

    // The more who switch at once, the finer their rings, or rings would be all there is to see.
    const crowded = this.#switched.length > evades.length / 12;
    pen.globalAlpha = 1;
    pen.strokeStyle = INK;
    pen.lineWidth = Math.min(this.radius * (crowded ? 0.22 : 0.55), 2.5);
    for (const i of story ? [] : this.#switched) ringed(i, this.#size(i) * (crowded ? 1 : 1.3));

    if (fates) this.#markAudits(pen, fates, caught);
    if (fates) this.#markDealings(pen, sheet.getPropertyValue("--audit"));

    if (story) {
      const [picked, ...peers] = story.cast;
      const drawn = peers.filter((peer) => peer.dot !== null);
      pen.lineWidth = 1.5;
      for (const peer of picked.dot === null ? [] : drawn) {
        pen.setLineDash(peer.rival ? [] : [3, 4]);
        this.#line(pen, picked.dot, peer.dot);
      }
      pen.setLineDash([]);
      pen.strokeStyle = "#fff";
      for (const peer of drawn) ringed(peer.dot, Math.max(this.#size(peer.dot), 7));
      if (picked.dot !== null) {
        const radius = Math.max(this.#size(picked.dot), 9);
        // Her lines go by the strategy that she had, and so does her dot. The ring has the new one.
        const [had, has] = picked.evades ? [evader, payer] : [payer, evader];
        ringed(picked.dot, radius, story.switched ? had : undefined);
        pen.strokeStyle = story.switched ? has : INK;
        pen.lineWidth = story.switched ? 5 : 2.5;
        this.#circle(pen, picked.dot, radius + 2 + pen.lineWidth / 2);
        pen.stroke();
      }
    }

    const pointed = this.#pointer && this.#under(this.#pointer);
    this.#showTip(pointed);
    if (pointed === null) return;
    const { edges, directed } = this.setting;
    pen.strokeStyle = pen.fillStyle = INK;
    pen.lineWidth = 1.2;
    for (let e = 0; e < edges.length; e += 2) {
      if (edges[e] !== pointed && edges[e + 1] !== pointed) continue;
      this.#line(pen, edges[e], edges[e + 1]);
      if (directed) this.#arrowhead(pen, edges[e], edges[e + 1], 10);
    }
    ringed(pointed, this.#size(pointed) + 2);
  }

  // A ring for an audit that found nothing and a square for one that did, so colour is not needed.
  #markAudits(pen, fates, caught) {
    pen.lineWidth = Math.min(0.3 * this.radius, 1.6);
    pen.fillStyle = "#fff";
    fates.forEach((fate, i) => {
      if (fate !== 1) return;
      this.#circle(pen, i, this.#size(i));
      pen.fill();
      pen.stroke();
    });
    pen.fillStyle = caught;
    fates.forEach((fate, i) => {
      const size = this.#size(i);
      if (fate === 2) pen.fillRect(this.xy[2 * i] - size, this.xy[2 * i + 1] - size, 2 * size, 2 * size);
    });
  }

  // A diamond for one who disclosed, and an envelope for one who got a notice. Both lie on her dot.
  #markDealings(pen, green) {
    const { disclosed, noticed } = this.frame;
    const trace = (...corners) => {
      pen.beginPath();
      for (const corner of corners) pen.lineTo(...corner);
    };
    pen.lineWidth = 1;
    for (let i = 0; i < noticed.length; i++) {
      if (!disclosed[i] && !noticed[i]) continue;
      const [x, y, r] = [this.xy[2 * i], this.xy[2 * i + 1], this.#size(i)];
      if (disclosed[i]) {
        pen.fillStyle = green;
        trace([x - r, y], [x, y - r], [x + r, y], [x, y + r]);
        pen.fill();
      }
      if (!noticed[i]) continue;
      const [left, top, width, height] = [x - 0.62 * r, y - 0.42 * r, 1.24 * r, 0.84 * r];
      pen.fillStyle = "#fff";
      pen.fillRect(left, top, width, height);
      if (r < LEAST_ENVELOPE) continue;
      pen.strokeRect(left, top, width, height);
      trace([left, top], [x, y], [left + width, top]);
      pen.stroke();
    }
  }

  get #noticeWords() {
    return String(this.frame.notices) === "letter" ? "got a letter" : "got a notice";
  }

  #showLegend() {
    const { citizens, links, edges, labels, grid, directed, yearly } = this.setting;
    const unequal = this.frame.bins.length > 1;
    const told = Boolean(this.frame.story);
    const sample =
      labels.length < citizens
        ? `${amount(labels.length)} of ${amount(citizens)} citizens drawn`
        : !grid && edges.length / 2 < links && `${amount(edges.length / 2)} of ${amount(links)} links drawn`;
    const partial = Boolean(this.frame.hides);
    const notice = this.frame.notices?.length > 0 && this.#noticeWords;
    const amnesty = Boolean(this.frame.disclosed?.includes(1));
    refill(this.legend, [unequal, told, sample, partial, directed, yearly, notice, amnesty], () => [
      key("dot payer", "pays"),
      partial && key("dot evader pale", "hides a part"),
      key("dot evader", partial ? "hides all" : "evades"),
      key("dot ring", yearly ? "audited, nothing found" : told ? "picked" : "just switched"),
      told && key("dot ring switch", "picked, and switches to the ring's colour"),
      yearly && key("box caught", "caught"),
      notice && key("letter", notice),
      amnesty && key("box diamond audit", "disclosed"),
      directed && key("arrow", "to her peer"),
      told && key("line", "peer with the other strategy"),
      told && key("line dashed", "with hers"),
      !told && (unequal || !yearly) && key("sizes", unequal ? "size shows income" : "size shows income: all equal"),
      sample && html("span", {}, sample),
    ]);
  }

  #under([x, y]) {
    let [found, least] = [null, 4];
    for (let i = 0; i < this.frame.evades.length; i++) {
      const gap = Math.hypot(this.xy[2 * i] - x, this.xy[2 * i + 1] - y) - this.#size(i);
      if (gap < least) [found, least] = [i, gap];
    }
    return found;
  }

  #showTip(i) {
    this.#tip.hidden = i === null;
    if (i === null) return;
    const { labels, degrees, classes, links, directed } = this.setting;
    const { fates, noticed, disclosed } = this.frame;
    const events = [disclosed?.[i] && "disclosed", FATES[fates?.[i]], noticed?.[i] && this.#noticeWords];
    this.#tip.replaceChildren(
      html("b", {}, `Citizen ${labels[i]}`, classes && ` (${classes[i]})`),
      this.frame.evades[i] ? key("dot evader", "evades") : key("dot payer", "pays"),
      ...events.filter(Boolean).map((words) => html("span", {}, words)),
      html("span", {}, `income ${amount(this.incomes[i])}`),
      html("span", {}, counted(degrees[i], links === null || directed ? "peer" : "neighbour")),
    );
    const [x, y] = this.#pointer;
    const shift = (at, length) => (at > length / 2 ? "calc(-100% - 12px)" : "12px");
    const [dx, dy] = [shift(x, this.stage.clientWidth), shift(y, this.stage.clientHeight)];
    this.#tip.style.cssText = `left: ${x}px; top: ${y}px; translate: ${dx} ${dy}`;
  }
}

export function told({ sentence, cast }) {
  const chip = ({ label, evades, fate }) =>
    key(`dot ${evades ? "evader" : "payer"}`, html("b", {}, label), ` ${fate}`);
  const more = cast.length - MOST_CHIPS;
  return [
    html("p", { class: "ptm-sentence" }, sentence),
    html(
      "div",
      { class: "ptm-cast" },
      cast.slice(0, MOST_CHIPS).map(chip),
      more > 0 && html("span", {}, `and ${amount(more)} more`),
    ),
  ];
}
