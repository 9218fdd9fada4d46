// Keeps the run in the address bar, after the #, and opens the run of an address that is put there.

import { html } from "./dom.js";

const EVERY_MS = 1000; // while it plays, since each change of address takes a browser some frames

export class AddressBar {
  node = html("div", { class: "ptm-alert ptm-notice", role: "alert", hidden: "" });
  #held = null; // the run beside which an address that did not open well is left in the bar
  #writtenAt = -Infinity;
  #open;

  constructor(wish) {
    this.#open = (address) => address && wish({ do: "open", address });
    this.listener = ({ newURL }) => this.#open(new URL(newURL).hash.slice(1));
  }

  start() {
    addEventListener("hashchange", this.listener);
    this.#open(location.hash.slice(1));
  }

  close() {
    removeEventListener("hashchange", this.listener);
  }

  show({ refusal, doubt, frame }, request) {
    const opening = request.do === "open";
    if (opening) [this.node.hidden, this.#held] = [true, null];
    if (!["advance", "look"].includes(request.do)) this.#writtenAt = -Infinity;
    const refused = opening && refusal;
    if (!refused && !doubt) return;
    this.#held = frame.address;
    const button = (words, onclick) => html("button", { onclick }, words);
    this.node.replaceChildren(
      html("p", {}, doubt ?? [html("b", {}, "The address was not opened, and this is another run. "), refusal]),
      ...(refused ? [button("Try again", () => this.#open(request.address))] : []),
      button("Dismiss", () => (this.node.hidden = true)),
    );
    this.node.hidden = false;
  }

  write(address, { speed, playing, busy }) {
    if (!address || address === this.#held) return;
    if (playing ? performance.now() - this.#writtenAt < EVERY_MS : busy) return;
    const hash = `#${address}&speed=${speed}`;
    if (hash === location.hash) return;
    [this.#writtenAt, this.#held] = [performance.now(), null];
    try {
      history.replaceState(history.state, "", hash);
    } catch {} // Safari, past its limit; the next change tries again
  }
}
