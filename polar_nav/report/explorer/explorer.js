// One time axis and one cursor for all plots. The stretch in view is the address's #t=START,END.

const SHORTEST_VIEW_S = 0.05;
const CURSOR_STEPS = 100; // across the view, for the arrow keys

function isOnScreen({ box }) {
  const { top, bottom } = box.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

class Explorer {
  constructor(plan, series) {
    Object.assign(this, {
      plan,
      time: NaN,
      marked: [NaN, NaN],
      typedIn: null,
      waiting: [],
      form: document.getElementById("controls"),
    });
    const place = (id) => document.getElementById(id);
    this.plots = [
      new Lanes(place("lanes-0"), plan),
      ...plan.cards.flatMap((specs, k) =>
        specs.map((spec) => new Panel(place(`panels-${k}`), plan, spec, series)),
      ),
    ];
    this.track = new Track(place("track-0"), plan, series.place, (time) => this.point(time));
    this.plots.forEach((plot) => this.listenTo(plot));
    this.listenToControls();
    addEventListener("hashchange", () => this.followAddress());
    this.listenToLinks();
    this.listenToLayout();
    this.followAddress();
  }

  listenTo(plot) {
    const timeOf = (event) => plot.timeAt(event.clientX, this.view);
    for (const kind of ["pointermove", "pointerdown"]) {
      plot.frame.addEventListener(kind, (event) => this.point(timeOf(event)));
    }
    // With a mouse, Plotly covers the page while the button is down, so no dblclick comes here.
    const showWhole = () => this.go([0, Infinity]);
    const onDown = ({ detail }) =>
      detail === 2 && addEventListener("mouseup", showWhole, { once: true });
    plot.frame.addEventListener("mousedown", onDown, true);
    plot.frame.addEventListener("dblclick", showWhole);
    plot.frame.addEventListener("keydown", (event) => this.onKey(event));
    plot.frame.addEventListener("focus", () => this.isPointed || this.point(this.middle));
    const onWheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.go(this.scaled(event.deltaY < 0 ? 0.8 : 1.25, timeOf(event)), true);
    };
    plot.frame.addEventListener("wheel", onWheel, { passive: false });
  }

  get middle() {
    return (this.view[0] + this.view[1]) / 2;
  }

  get isPointed() {
    return this.view[0] <= this.time && this.time <= this.view[1];
  }

  // The view that a button of the controls leads to.
  viewAfter(button) {
    const moved = (share) => this.view.map((t) => t + share * (this.view[1] - this.view[0]));
    return {
      earlier: moved(-0.5),
      later: moved(0.5),
      in: this.scaled(0.4, this.isPointed ? this.time : this.middle),
      out: this.scaled(2.5, this.middle),
      whole: [0, Infinity],
    }[button];
  }

  onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const [start, end] = this.view;
    const step = ((event.shiftKey ? 10 : 1) * (end - start)) / CURSOR_STEPS;
    const now = this.isPointed ? this.time : this.middle;
    const times = { ArrowLeft: now - step, ArrowRight: now + step, Home: start, End: end };
    const time = times[event.key];
    const button = { "+": "in", "=": "in", "-": "out", Escape: "whole" }[event.key];
    if (time === undefined && !button) return;
    event.preventDefault();
    if (button) return this.go(this.viewAfter(button));
    this.point(Math.min(Math.max(time, 0), this.plan.end));
    if (!this.isPointed) this.go(this.viewAfter(time < start ? "earlier" : "later"), true);
  }

  listenToControls() {
    const { start, end } = this.form.elements;
    for (const button of this.form.querySelectorAll("button")) {
      button.addEventListener("click", () => this.go(this.viewAfter(button.name)));
    }
    // A start past the end, or an end before the start, takes the other along.
    for (const input of [start, end]) {
      input.addEventListener("input", () => (this.typedIn = input));
      input.addEventListener("change", () => {
        const [from, to] = [start.valueAsNumber, end.valueAsNumber];
        const length = this.view[1] - this.view[0];
        this.typedIn = null;
        if (Number.isNaN(from + to)) this.show(this.view);
        else if (from < to) this.go([Math.max(from, 0), Math.min(to, this.plan.end)]);
        else if (input === start) this.go([from, Math.min(from + length, this.plan.end)]);
        else this.go([Math.max(to - length, 0), to]);
      });
    }
    this.form.addEventListener("submit", (event) => event.preventDefault());
  }

  // A time in the text marks its moment. The page moves only if that would not be seen.
  listenToLinks() {
    for (const link of document.querySelectorAll("a[data-moment]")) {
      link.addEventListener("click", () => {
        this.marked = link.dataset.moment.split(",").map(Number);
        this.point(this.marked[0]);
        const { source } = link.dataset;
        const fitting = this.plots.filter((plot) => !source || plot.spec?.source === source);
        const moves = fitting.map((plot) => this.scrollToSee(plot.box));
        const isSeen = (move, k) => Math.abs(move) < (source ? 1 : fitting[k].height / 2);
        const least = moves.reduce((a, b) => (Math.abs(b) < Math.abs(a) ? b : a));
        if (!moves.some(isSeen)) scrollBy(0, least);
        if (source) fitting[0].frame.focus({ preventScroll: true });
      });
    }
  }

  // How far the page must scroll to show all of an element, below the controls.
  scrollToSee(target) {
    const { top, bottom } = target.getBoundingClientRect();
    return Math.min(top - this.form.offsetHeight - 8, Math.max(bottom + 8 - innerHeight, 0));
  }

  listenToLayout() {
    this.form.parentElement.addEventListener("focusin", ({ target }) => {
      if (!this.form.contains(target) && target.matches(":focus-visible"))
        scrollBy(0, this.scrollToSee(target.closest(".panel") ?? target));
    });
    const [lanes] = this.plots;
    const onResize = () => medium.isPaper || this.width === lanes.width || this.show(this.view);
    new ResizeObserver(onResize).observe(lanes.frame);
    let folded = [];
    addEventListener("beforeprint", () => {
      medium.isPaper = true;
      folded = [...document.querySelectorAll("details:not([open])")];
      for (const each of folded) each.open = true;
      for (const plot of [this.track, ...this.plots]) plot.draw(this.view);
      this.point(NaN);
    });
    addEventListener("afterprint", () => {
      medium.isPaper = false;
      for (const each of folded) each.open = false;
      this.show(this.view);
    });
  }

  scaled(factor, about) {
    return this.view.map((t) => about + factor * (t - about));
  }

  // Move the view into the run, keeping its length.
  bounded([start, end]) {
    const whole = Math.max(this.plan.end, SHORTEST_VIEW_S);
    if (!(start <= end)) return [0, whole];
    const length = Math.min(Math.max(end - start, SHORTEST_VIEW_S), whole);
    const from = Math.min(Math.max(start, 0), whole - length) || 0;
    return [from, from + length];
  }

  // The browser's Back button undoes it, unless it is a small step.
  go(view, isSmallStep = false) {
    const address = `#t=${this.bounded(view).map((t) => Number(t.toFixed(3)))}`;
    if (address === location.hash) this.followAddress();
    else if (isSmallStep) location.replace(address);
    else location.hash = address;
  }

  followAddress() {
    const asked = location.hash
      .match(/^#t=(.+),(.+)$/)
      ?.slice(1)
      .map(Number);
    if (asked || !this.view || !location.hash) this.show(this.bounded(asked ?? []));
  }

  show(view) {
    [this.view, this.width] = [view, this.plots[0].width];
    const { start, end } = this.form.elements;
    [start, end].forEach((input, k) => {
      const value = Number(view[k].toFixed(2));
      if (input === this.typedIn || input.valueAsNumber === value) return;
      input.value = value;
      if (input === document.activeElement) input.select(); // as Tab left it
    });
    const { coarse, fine, windows } = this.plan.detail;
    const step = windows.some(([from, to]) => from <= view[0] && view[1] <= to) ? fine : coarse;
    const isThinned = step > 2 * this.plan.step && step * this.plots[0].pixels > view[1] - view[0];
    document.getElementById("hint").textContent = isThinned
      ? `Here the file keeps the least and the greatest value of each ${Number(step.toPrecision(2))} s${step > fine ? ", and more near warnings" : ""}.`
      : "Drag across a plot to zoom, and double-click for the whole run. In a plot, ← → + − and Esc work.";
    const isIdle = !this.waiting.length;
    this.waiting = [this.track, ...this.plots];
    document.body.dataset.state = "drawing";
    if (isIdle) this.drawNext();
  }

  // One at a time and those on the screen first, so that the page answers in between.
  async drawNext() {
    await new Promise((resolve) => setTimeout(resolve));
    const waiting = this.waiting;
    const next = waiting.find(isOnScreen) ?? waiting[0];
    await next.draw(this.view);
    if (next !== this.track && !next.isWatched) {
      next.isWatched = true;
      next.plot.on("plotly_relayout", () => this.go([...next.plot.layout.xaxis.range]));
    }
    waiting.splice(waiting.indexOf(next), 1);
    this.point(this.time);
    if (this.waiting.length) this.drawNext();
    else document.body.dataset.state = "drawn";
  }

  point(time) {
    this.time = time;
    const pixels = this.plots[0].pixels;
    for (const plot of [this.track, ...this.plots]) plot.point(time, this.view, pixels);
    for (const plot of this.plots) plot.showMark(this.marked, this.view, pixels);
    const [, offset] = this.plan.laps.findLast(([start]) => start <= time) ?? [];
    this.form.elements.moment.value = Number.isNaN(time)
      ? ""
      : `${time.toFixed(2)} s, stamp ${(time - offset).toFixed(2)}`;
  }
}

(async () => {
  const [library, numbers] = await Promise.all([inflated("library"), inflated("numbers")]);
  element("script", document.head, "", new TextDecoder().decode(library));
  const plan = JSON.parse(document.getElementById("plan").textContent);
  new Explorer(plan, unpackedSeries(plan.series, numbers));
})();
