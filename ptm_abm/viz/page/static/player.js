// Decides what to ask for next: the visitor's wishes first, then frames, then news of the theory.

const FRAME_MS = 1000 / 30;
const READING_MS = 2500; // for the sentence of a single update
const THEORY_MS = 250;
const STALL_MS = 500;

export class Player {
  playing = false;
  speed = null;
  stalled = false; // or the words that say why
  #steps = 0;
  #asking = null;
  #wishes = [];
  #wake = () => {};
  #closed = false;

  // `show` paints a reply; `changed` is told when any of its public values does.
  constructor(link, show, changed) {
    Object.assign(this, { link, show, changed });
  }

  // Whether something that the visitor did has yet to show.
  get busy() {
    const late = this.#asking && this.#asking !== (this.playing ? "advance" : "look");
    return Boolean(late) || this.#steps + this.#wishes.length > 0;
  }

  wish(request) {
    this.#wishes.push(request);
    this.changed();
    this.#wake();
  }

  toggle() {
    this.#steer({ playing: !this.playing });
  }

  step() {
    this.#steer({ playing: false }, this.#steps + 1);
  }

  setSpeed(speed) {
    this.#steer({ speed });
  }

  reset() {
    this.#steer({ playing: false });
    this.wish({ do: "reset" });
  }

  close() {
    this.#closed = true;
    this.link.close();
    this.#wake();
  }

  #steer(values, steps = 0) {
    Object.assign(this, values);
    this.#steps = steps;
    this.changed();
    this.#wake();
  }

  #rest(ms) {
    return new Promise((resolve) => {
      this.#wake = resolve;
      if (ms < Infinity) setTimeout(resolve, ms);
    });
  }

  async loop() {
    let [frame, setting] = [null, null];
    if (!this.#wishes.length) this.wish({ do: "look" });
    let advancedAt = -Infinity;
    let lookedAt = -Infinity;
    while (!this.#closed) {
      const now = performance.now();
      const frames = setting?.yearly ? Math.max(1 / this.speed, 1) : 1; // a year is never cut up
      // The screen's beat adds the last milliseconds.
      const pace = frame?.heading ? 0 : this.speed === 0 ? READING_MS : frames * FRAME_MS - 4;
      const toFrame = this.#steps ? 0 : this.playing ? advancedAt + pace - now : Infinity;
      const toLook = frame?.theory.busy ? lookedAt + THEORY_MS - now : Infinity;
      const wish = this.#wishes.shift();
      if (!wish && Math.min(toFrame, toLook) > 0) {
        await this.#rest(Math.min(toFrame, toLook));
        continue;
      }
      const request = wish ?? (toFrame <= 0 ? { do: "advance", speed: this.speed } : { do: "look" });
      const stepping = this.#steps > 0 && request.do === "advance";
      if (request.do === "advance") advancedAt = now;
      lookedAt = now;

      this.#asking = request.do;
      const preparing = request.do === "prepare";
      const words = preparing ? "Getting ready: compiling the rule takes a few seconds, once." : "Working…";
      const stall = setTimeout(() => ((this.stalled = words), this.changed()), STALL_MS / (1 + preparing));
      const reply = await this.link.ask({ ...request, run: frame?.run });
      [frame, setting] = [reply.frame, reply.setting ?? setting];
      clearTimeout(stall);
      [this.#asking, this.stalled] = [null, false];
      this.speed = [reply.speed, this.speed, setting.speed].find((speed) => setting.speeds.includes(speed));
      this.playing = reply.playing ?? this.playing;
      if (stepping && reply.arrived) this.#steps = Math.max(this.#steps - 1, 0);
      if (!frame.ready) this.#wishes.unshift({ do: "prepare" });
      if (frame.failure) [this.playing, this.#steps] = [false, 0];
      this.show(reply, request);
      this.changed();
      await new Promise(requestAnimationFrame);
    }
  }
}
