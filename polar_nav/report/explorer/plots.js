// What the lanes and the panels have in common: the shared time axis and its cursor.

const MARGIN = { l: 54, r: 10, t: 4, b: 20 };
const PRINTED_PX = 660; // of a plot, within the page's width in page.css

// The page is laid out for paper only after the last chance to draw, so that width is fixed.
const medium = { isPaper: false };

function element(tag, parent, className = "", text = "") {
  return parent.appendChild(
    Object.assign(document.createElement(tag), { className, textContent: text }),
  );
}

class TimePlot {
  constructor(parent, plan, height) {
    Object.assign(this, { plan, height, box: element("div", parent, "panel") });
    this.head = element("div", this.box, "head");
    this.frame = element("div", this.box, "frame");
    this.plot = element("div", this.frame, "graph");
    this.plot.style.height = `${height}px`;
    [this.mark, this.cursor] = ["mark", "cursor"].map((kind) => element("div", this.frame, kind));
    for (const { style } of [this.mark, this.cursor]) {
      Object.assign(style, { top: `${MARGIN.t}px`, bottom: `${MARGIN.b}px` });
    }
    Object.assign(this.frame, { tabIndex: 0, role: "application" });
  }

  get width() {
    return medium.isPaper ? PRINTED_PX : this.frame.clientWidth;
  }

  get pixels() {
    return Math.max(this.width - MARGIN.l - MARGIN.r, 10);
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

  showMark([from, to], [start, end], pixels) {
    this.mark.hidden = !(from <= end && start <= to);
    const [left, right] = [Math.max(from, start), Math.min(to, end)].map(
      (time) => MARGIN.l + ((time - start) / (end - start)) * pixels,
    );
    Object.assign(this.mark.style, { left: `${left - 1}px`, width: `${right - left + 2}px` });
  }

  draw(view) {
    const { muted, rule } = this.plan.colours;
    const axis = { gridcolor: rule, zeroline: false, exponentformat: "none", automargin: false };
    const { traces, yaxis, shapes } = this.content(view);
    const layout = {
      width: this.width,
      height: this.height,
      margin: { ...MARGIN, autoexpand: false },
      font: { family: "system-ui, sans-serif", size: 11, color: muted },
      xaxis: {
        ...axis,
        type: "linear",
        range: [...view],
        tickformat: ".10~f",
        ticksuffix: " s",
        tickangle: 0,
        nticks: Math.round(this.pixels / 70),
      },
      yaxis: { ...axis, fixedrange: true, ...yaxis },
      yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
      shapes,
      showlegend: false,
      hovermode: false,
      // A finger must be able to scroll the page.
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    };
    const config = {
      displayModeBar: false,
      doubleClick: false,
      showTips: false,
      showAxisRangeEntryBoxes: false,
    };
    return Plotly.react(this.plot, traces, layout, config);
  }

  // The spans in view, each at least `least` pixels wide, with those that then touch made one.
  visible(spans, [start, end], least) {
    const half = (least * (end - start)) / this.pixels / 2;
    const result = [];
    for (const [from, to] of spans.filter(([from, to]) => from <= end && to >= start)) {
      const [left, right] = [
        Math.min(from, (from + to) / 2 - half),
        Math.max(to, (from + to) / 2 + half),
      ];
      if (result.length && left <= result.at(-1)[1]) result.at(-1)[1] = Math.min(right, end);
      else result.push([Math.max(left, start), Math.min(right, end)]);
    }
    return result;
  }

  boxes(spans, bottom, top, colour, yref) {
    const path = spans.map(([from, to]) => `M${from},${bottom}H${to}V${top}H${from}Z`).join("");
    return path
      ? [{ type: "path", path, yref, fillcolor: colour, line: { width: 0 }, layer: "below" }]
      : [];
  }
}
