// The panels that panels.py describes, and the lanes of states. Plotly gets only what its pixels
// can show of the stretch in view, so a panel takes as long to draw for any length of run.

const MARGIN = { l: 54, r: 10, t: 4, b: 20 };
const LANE_PX = 21;

function element(tag, parent, className = "", text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
}

function figureText(value, decimals) {
  if (!Number.isFinite(value)) return "–";
  return decimals ? Number(value.toFixed(decimals)).toFixed(decimals) : String(Number(value.toPrecision(Math.abs(value) < 1000 ? 3 : 4)));
}

// A line in pieces. Each starts with a speck, so that a point alone shows without a costly marker.
class Path {
  constructor([start, end], pixels) {
    Object.assign(this, { x: [], y: [], speck: (end - start) / pixels / 4 });
  }

  add(time, value) {
    const times = this.y.at(-1) == null ? [time - this.speck, time] : [time];
    this.x.push(...times);
    this.y.push(...times.map(() => value));
  }

  lift() {
    this.x.push(null);
    this.y.push(null);
  }

  trace(line) {
    return { x: this.x, y: this.y, mode: "lines", line: { ...line, simplify: false } };
  }
}

// What all that is drawn against the shared time axis has in common.
class TimePlot {
  constructor(parent, plan, height) {
    Object.assign(this, { plan, height, box: element("div", parent, "panel") });
    this.head = element("div", this.box, "head");
    this.frame = element("div", this.box, "frame");
    this.plot = element("div", this.frame, "graph");
    this.plot.style.height = `${height}px`;
    this.cursor = element("div", this.frame, "cursor");
    Object.assign(this.cursor.style, { top: `${MARGIN.t}px`, bottom: `${MARGIN.b}px` });
  }

  get pixels() {
    return Math.max(this.frame.clientWidth - MARGIN.l - MARGIN.r, 10);
  }

  timeAt(clientX, [start, end]) {
    const share = (clientX - this.frame.getBoundingClientRect().left - MARGIN.l) / this.pixels;
    return start + Math.min(Math.max(share, 0), 1) * (end - start);
  }

  point(time, [start, end], pixels) {
    this.cursor.hidden = !(start <= time && time <= end);
    this.cursor.style.left = `${MARGIN.l + ((time - start) / (end - start)) * pixels}px`;
    this.read(time, (4 * (end - start)) / pixels);
  }

  draw(view) {
    const { muted, rule } = this.plan.colours;
    const axis = { gridcolor: rule, zeroline: false, exponentformat: "none", automargin: false };
    const { traces, yaxis, shapes } = this.content(view);
    const layout = {
      width: this.frame.clientWidth,
      height: this.height,
      margin: { ...MARGIN, autoexpand: false },
      font: { family: "system-ui, sans-serif", size: 11, color: muted },
      xaxis: { ...axis, type: "linear", range: [...view], tickformat: ".10~f", ticksuffix: " s", tickangle: 0, nticks: Math.round(this.pixels / 70) },
      yaxis: { ...axis, fixedrange: true, ...yaxis },
      yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
      shapes,
      showlegend: false,
      hovermode: false,
      // A finger must be able to scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    };
    const config = { displayModeBar: false, doubleClick: false, showTips: false, showAxisRangeEntryBoxes: false };
    return Plotly.react(this.plot, traces, layout, config);
  }

  // The spans in view, each at least `least` pixels wide, with those that then touch made one.
  visible(spans, [start, end], least) {
    const half = (least * (end - start)) / this.pixels / 2;
    const result = [];
    for (const [from, to] of spans.filter(([from, to]) => from <= end && to >= start)) {
      const [left, right] = [Math.min(from, (from + to) / 2 - half), Math.max(to, (from + to) / 2 + half)];
      if (result.length && left <= result.at(-1)[1]) result.at(-1)[1] = Math.min(right, end);
      else result.push([Math.max(left, start), Math.min(right, end)]);
    }
    return result;
  }

  boxes(spans, bottom, top, colour, yref) {
    const path = spans.map(([from, to]) => `M${from},${bottom}H${to}V${top}H${from}Z`).join("");
    return path ? [{ type: "path", path, yref, fillcolor: colour, line: { width: 0 }, layer: "below" }] : [];
  }
}

class Lanes extends TimePlot {
  constructor(parent, plan) {
    super(parent, plan, plan.lanes.length * LANE_PX + MARGIN.t + MARGIN.b);
    this.box.classList.add("lanes");
    this.states = plan.lanes.map((lane, k) => {
      const label = element("div", this.frame, "lane", lane.title);
      Object.assign(label.style, { top: `${MARGIN.t + k * LANE_PX}px`, left: `${MARGIN.l}px` });
      return element("output", label);
    });
    const bars = plan.lanes.flatMap((lane) => lane.bars);
    for (const colour of new Set(bars.map((bar) => bar.colour))) {
      const states = new Set(bars.filter((bar) => bar.colour === colour).map((bar) => bar.state));
      element("span", this.head, "key box", [...states].join(", ")).style.setProperty("--colour", colour);
    }
  }

  content(view) {
    const shapes = this.plan.lanes.flatMap(({ bars }, k) =>
      bars.flatMap((bar) => this.boxes(this.visible(bar.spans, view, 2), k + 0.06, k + 0.94, bar.colour, "y")),
    );
    return { traces: [], shapes, yaxis: { type: "linear", range: [this.plan.lanes.length, 0], visible: false } };
  }

  read(time, reach) {
    this.plan.lanes.forEach(({ bars }, k) => {
      const within = (slack) =>
        bars.findLast(({ spans }) => spans.some(([from, to]) => from - slack <= time && time <= to + slack));
      this.states[k].value = (within(0) ?? within(reach))?.state ?? "";
    });
  }
}

class Panel extends TimePlot {
  constructor(parent, plan, spec, series) {
    super(parent, plan, spec.height);
    this.spec = spec;
    element("h3", this.head, "", spec.title);
    this.lines = spec.lines.map((line) => {
      const key = element("span", this.head, `key ${line.kind}`, line.label);
      key.style.setProperty("--colour", line.colour);
      return { ...line, data: series[line.series], output: element("output", key) };
    });
    const hasNumbers = ({ data, column }) => data.columns[column]?.some(Number.isFinite);
    if (!this.lines.some(hasNumbers)) element("p", this.frame, "empty note", "Never known in this run.");
  }

  read(time, reach) {
    for (const { data, kind, column, sigma, times, decimals, output } of this.lines) {
      const k = nearestIndex(data, time, kind === "crosses" ? reach : Math.max(reach, data.gap / 2));
      const value = kind === "band" ? times * data.columns[sigma][k] : data.columns[column][k];
      output.value = Number.isNaN(time) ? "" : figureText(this.spec.compass ? value % 360 : value, decimals);
    }
  }

  content(view) {
    const sizes = [this.spec.limit ?? NaN];
    const traces = this.lines.map((line) => this[line.kind === "dotted" ? "line" : line.kind](line, view, sizes));
    traces.sort((a, b) => Boolean(b.fill) - Boolean(a.fill));
    const { shades, switches, colours } = this.plan;
    const shapes = shades.flatMap(({ spans, colour }) => this.boxes(this.visible(spans, view, 1), 0, 1, colour, "paper"));
    const dashed = (color) => ({ line: { color, width: 1, dash: "4px,3px" } });
    const path = this.visible(switches.map((t) => [t, t]), view, 1).map(([from, to]) => `M${(from + to) / 2},0V1`).join("");
    if (path) shapes.push({ type: "path", path, yref: "paper", ...dashed(colours.switch) });
    const { limit } = this.spec;
    if (limit) shapes.push({ type: "line", xref: "paper", x0: 0, x1: 1, y0: limit, y1: limit, ...dashed(colours.limit) });
    return { traces, shapes, yaxis: this.scale(sizes, view) };
  }

  // Each of these adds to `sizes` the values that the scale must hold.
  line({ data, column, kind, colour, width = 1.4 }, view, sizes) {
    const [path, values] = [new Path(view, this.pixels), data.columns[column]];
    for (const run of binned(data, view, this.pixels / (kind === "dotted" ? 12 : 1))) {
      const chosen = extremesOf(values, run);
      if (run.afterGap || !chosen.length) path.lift();
      for (const k of chosen) {
        if (this.spec.compass && Math.abs(values[k] - (path.y.at(-1) ?? NaN)) > 300) path.lift();
        path.add(data.t[k], values[k]);
        if (view[0] - data.gap < data.t[k] && data.t[k] < view[1] + data.gap) sizes.push(values[k]);
      }
    }
    return path.trace({ color: colour, width, dash: kind === "dotted" ? "1px,4px" : "solid" });
  }

  // Too many dots become a stroke from the least to the greatest in each column of pixels.
  dots({ data, column, colour }, view, sizes) {
    const [path, values] = [new Path(view, this.pixels), data.columns[column]];
    const isCrowded = indexOfTime(data.t, view[1]) - indexOfTime(data.t, view[0]) > 2 * this.pixels;
    for (const run of binned(data, view, isCrowded ? this.pixels / 2 : 1e9)) {
      path.lift();
      for (const k of extremesOf(values, run).filter((k) => view[0] <= data.t[k] && data.t[k] <= view[1])) {
        path.add(data.t[k], values[k]);
        sizes.push(values[k]);
      }
    }
    return { ...path.trace({ color: colour, width: isCrowded ? 1.6 : 3 }), opacity: isCrowded ? 0.55 : 1 };
  }

  crosses({ data, colour }, view) {
    const x = [...binned(data, view, this.pixels / 4)].map((run) => data.t[run.first]);
    const marker = { symbol: "x-thin", size: 6, line: { color: colour, width: 1.5 } };
    return { x, y: x.map(() => 0.94), yaxis: "y2", mode: "markers", marker };
  }

  // The scale holds the band's usual width, since its width at the start would flatten the rest.
  band({ data, column, sigma, times, colour }, view, sizes) {
    const stretches = [[]];
    for (const run of binned(data, view, this.pixels / 2)) {
      const chosen = extremesOf(data.columns[sigma], run);
      if (run.afterGap || !chosen.length) stretches.push([]);
      for (const k of chosen) {
        const [middle, half] = [data.columns[column]?.[k] ?? 0, times * data.columns[sigma][k]];
        stretches.at(-1).push([data.t[k], middle - half, middle + half]);
      }
    }
    const usual = stretches.flat().sort((a, b) => a[2] - a[1] - (b[2] - b[1]));
    sizes.push(...(usual[Math.floor(0.75 * usual.length)]?.slice(1) ?? []));
    const outline = stretches.flatMap((each) => [...each, ...each.map(([t, , high]) => [t, high]).reverse(), [null, null]]);
    const [x, y] = [0, 1].map((k) => outline.map((point) => point[k]));
    return { x, y, mode: "lines", fill: "toself", fillcolor: `${colour}1f`, line: { width: 0, simplify: false } };
  }

  scale(sizes, [start, end]) {
    const { log, compass, settles } = this.spec;
    const known = Float64Array.from(sizes, log ? Math.log10 : Number).filter(Number.isFinite).sort();
    let [low, high] = known.length ? [known[0], known.at(-1)] : [0, 1];
    if (settles && end - start >= this.plan.end) {
      // A peak that would flatten the whole run leaves the panel, until the view is zoomed.
      const [least, most] = [0.06, 0.94].map((share) => known[Math.floor(share * known.length)]);
      const spread = most - least;
      if (spread > 0 && high - low > 8 * spread) [low, high] = [Math.max(low, least - spread), Math.min(high, most + spread)];
    }
    const spare = Math.max(0.1 * (high - low), log ? 0.05 : 0.002 * Math.min(Math.abs(high), 5), 1e-9);
    [low, high] = [low - spare, high + spare];
    if (!log && !compass) return { type: "linear", range: [low, high], nticks: 5, tickformat: ".8~g" };
    const tickvals = log ? logTicks(low, high) : evenTicks(low, high, [45, 90, 30, 15]);
    const ticktext = tickvals.map((value) => String(Number((log ? value : (value + 720) % 360).toPrecision(6))));
    return { type: log ? "log" : "linear", range: [low, high], tickvals, ticktext };
  }
}

// A few round values. Wide ranges step by one of `preferred`.
function evenTicks(low, high, preferred = []) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / 6));
  const steps = high - low > 60 && preferred.length ? preferred : [1, 2, 5, 10].map((k) => k * decade);
  const step = Math.min(...steps.filter((each) => (high - low) / each <= 7.5));
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

function logTicks(low, high) {
  if (high - low < 0.8) return evenTicks(10 ** low, 10 ** high);
  const [ticks, stride] = [[], Math.ceil((high - low) / 5)];
  for (let power = Math.floor(low); power <= high; power += stride) {
    ticks.push(...(high - low < 2.2 ? [1, 3] : [1]).map((k) => k * 10 ** power));
  }
  return ticks;
}
