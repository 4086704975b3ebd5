// A panel that panels.py describes. Plotly gets only what its pixels
// can show of the stretch in view, so a panel takes as long to draw for any length of run.

const TINY = 1e-3; // smaller numbers are too wide without an exponent

function figureText(value, decimals) {
  if (!Number.isFinite(value)) return "–";
  if (decimals) return Number(value.toFixed(decimals)).toFixed(decimals);
  if (value && Math.abs(value) < TINY) return value.toExponential(2);
  return String(Number(value.toPrecision(Math.abs(value) < 1000 ? 3 : 4)));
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

class Panel extends TimePlot {
  constructor(parent, plan, spec, series) {
    super(parent, plan, spec.height);
    this.spec = spec;
    element("h3", this.head, "", spec.title);
    this.frame.ariaLabel = spec.title;
    this.lines = spec.lines.map((line) => {
      const key = element("span", this.head, `key ${line.kind}`, line.label);
      key.style.setProperty("--colour", line.colour);
      return { ...line, data: series[line.series], output: element("output", key) };
    });
    const hasNumbers = ({ data, column }) => data.columns[column]?.some(Number.isFinite);
    if (!this.lines.some(hasNumbers))
      element("p", this.frame, "empty note", "Never known in this run.");
  }

  read(time, reach) {
    for (const { data, kind, column, sigma, times, decimals, output } of this.lines) {
      const k = nearestIndex(
        data,
        time,
        kind === "crosses" ? reach : Math.max(reach, data.gap / 2),
      );
      const value = kind === "band" ? times * data.columns[sigma][k] : data.columns[column][k];
      output.value = Number.isNaN(time)
        ? ""
        : figureText(this.spec.compass ? value % 360 : value, decimals);
    }
  }

  content(view) {
    const sizes = [this.spec.limit ?? NaN];
    const traces = this.lines.map((line) =>
      this[line.kind === "dotted" ? "line" : line.kind](line, view, sizes),
    );
    traces.sort((a, b) => Boolean(b.fill) - Boolean(a.fill));
    const { shades, switches, colours } = this.plan;
    const shapes = shades.flatMap(({ spans, colour }) =>
      this.boxes(this.visible(spans, view, 1), 0, 1, colour, "paper"),
    );
    const dashed = (color) => ({ line: { color, width: 1, dash: "4px,3px" } });
    const path = this.visible(
      switches.map((t) => [t, t]),
      view,
      1,
    )
      .map(([from, to]) => `M${(from + to) / 2},0V1`)
      .join("");
    if (path) shapes.push({ type: "path", path, yref: "paper", ...dashed(colours.switch) });
    const { limit } = this.spec;
    if (limit)
      shapes.push({
        type: "line",
        xref: "paper",
        x0: 0,
        x1: 1,
        y0: limit,
        y1: limit,
        ...dashed(colours.limit),
      });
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
      for (const k of extremesOf(values, run).filter(
        (k) => view[0] <= data.t[k] && data.t[k] <= view[1],
      )) {
        path.add(data.t[k], values[k]);
        sizes.push(values[k]);
      }
    }
    return {
      ...path.trace({ color: colour, width: isCrowded ? 1.6 : 3 }),
      opacity: isCrowded ? 0.55 : 1,
    };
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
    const outline = stretches.flatMap((each) => [
      ...each,
      ...each.map(([t, , high]) => [t, high]).reverse(),
      [null, null],
    ]);
    const [x, y] = [0, 1].map((k) => outline.map((point) => point[k]));
    return {
      x,
      y,
      mode: "lines",
      fill: "toself",
      fillcolor: `${colour}1f`,
      line: { width: 0, simplify: false },
    };
  }

  scale(sizes, [start, end]) {
    const { log, compass, settles } = this.spec;
    const known = Float64Array.from(sizes, log ? Math.log10 : Number)
      .filter(Number.isFinite)
      .sort();
    let [low, high] = known.length ? [known[0], known.at(-1)] : [0, 1];
    if (settles && end - start >= this.plan.end) {
      // A peak that would flatten the whole run leaves the panel, until the view is zoomed.
      const [least, most] = [0.06, 0.94].map((share) => known[Math.floor(share * known.length)]);
      const spread = most - least;
      if (spread > 0 && high - low > 8 * spread)
        [low, high] = [Math.max(low, least - spread), Math.min(high, most + spread)];
    }
    const spare = Math.max(
      0.1 * (high - low),
      log ? 0.05 : 0.002 * Math.min(Math.abs(high), 5),
      1e-9,
    );
    [low, high] = [low - spare, high + spare];
    if (!log && !compass)
      return {
        type: "linear",
        range: [low, high],
        nticks: 5,
        tickformat: Math.max(-low, high) < TINY ? ".2~e" : ".8~g",
      };
    const tickvals = log ? logTicks(low, high) : evenTicks(low, high, [45, 90, 30, 15]);
    const ticktext = tickvals.map((value) =>
      String(Number((log ? value : (value + 720) % 360).toPrecision(6))),
    );
    return { type: log ? "log" : "linear", range: [low, high], tickvals, ticktext };
  }
}

// A few round values. Wide ranges step by one of `preferred`.
function evenTicks(low, high, preferred = []) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / 6));
  const steps =
    high - low > 60 && preferred.length ? preferred : [1, 2, 5, 10].map((k) => k * decade);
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
