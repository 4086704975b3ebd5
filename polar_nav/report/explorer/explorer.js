// One time axis and one cursor for all plots. The stretch in view is the address's #t=START,END.

const SHORTEST_VIEW_S = 0.05;

function isOnScreen({ box }) {
  const { top, bottom } = box.getBoundingClientRect();
  return bottom > 0 && top < innerHeight;
}

class Explorer {
  constructor(plan, series) {
    Object.assign(this, {
      plan,
      time: NaN,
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
    // A phone's address bar changes the height at each scroll.
    addEventListener("resize", () => this.width !== innerWidth && this.show(this.view));
    this.followAddress();
  }

  listenTo(plot) {
    const timeOf = (event) => plot.timeAt(event.clientX, this.view);
    for (const kind of ["pointermove", "pointerdown"]) {
      plot.frame.addEventListener(kind, (event) => this.point(timeOf(event)));
    }
    plot.frame.addEventListener("dblclick", () => this.go([0, Infinity]));
    const onWheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.go(this.scaled(event.deltaY < 0 ? 0.8 : 1.25, timeOf(event)), true);
    };
    plot.frame.addEventListener("wheel", onWheel, { passive: false });
  }

  listenToControls() {
    const { start, end } = this.form.elements;
    const middle = () => (this.view[0] + this.view[1]) / 2;
    const isPointed = () => this.view[0] <= this.time && this.time <= this.view[1];
    const moved = (share) => this.view.map((t) => t + share * (this.view[1] - this.view[0]));
    const views = {
      earlier: () => moved(-0.5),
      later: () => moved(0.5),
      in: () => this.scaled(0.4, isPointed() ? this.time : middle()),
      out: () => this.scaled(2.5, middle()),
      whole: () => [0, Infinity],
    };
    for (const [name, view] of Object.entries(views)) {
      this.form.elements[name].addEventListener("click", () => this.go(view()));
    }
    // A start past the end, or an end before the start, takes the view along.
    for (const input of [start, end]) {
      input.addEventListener("change", () => {
        const [from, to, length] = [
          start.valueAsNumber,
          end.valueAsNumber,
          this.view[1] - this.view[0],
        ];
        this.go(
          from < to ? [from, to] : input === start ? [from, from + length] : [to - length, to],
        );
      });
    }
    this.form.addEventListener("submit", (event) => event.preventDefault());
    const [, ...panels] = this.plots;
    for (const link of document.querySelectorAll("a[href^='#t=']")) {
      link.addEventListener(
        "click",
        () => panels.some(isOnScreen) || panels[0].box.scrollIntoView(),
      );
    }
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
    [this.view, this.width] = [view, innerWidth];
    const { start, end } = this.form.elements;
    [start.value, end.value] = view.map((t) => Number(t.toFixed(view[1] - view[0] < 100 ? 2 : 0)));
    const { coarse, fine, windows } = this.plan.detail;
    const step = windows.some(([from, to]) => from <= view[0] && view[1] <= to) ? fine : coarse;
    const isThinned = step > 2 * this.plan.step && step * this.plots[0].pixels > view[1] - view[0];
    document.getElementById("hint").textContent = isThinned
      ? `Here the file keeps the least and the greatest value of each ${Number(step.toPrecision(2))} s${step > fine ? ", and more near warnings" : ""}.`
      : "Drag across a plot to zoom, or use Ctrl and the wheel. A double click shows the whole run.";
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
