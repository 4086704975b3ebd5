// Marks the cursor's moment on the map, and draws the stretch in view close up.

const EARTH_RADIUS_M = 6378137;
const EARTH_E2 = 0.00669437999;
const PRINTED_MAP_PX = 420; // as in page.css
const RAD = Math.PI / 180;

// Returns the function that gives metres east and north of a place, in its tangent plane.
function planeAt(lat0, lon0) {
  const [sin0, cos0] = [Math.sin(lat0 * RAD), Math.cos(lat0 * RAD)];
  const w = 1 - EARTH_E2 * sin0 * sin0;
  const eastRadius = EARTH_RADIUS_M / Math.sqrt(w);
  return (lat, lon) => {
    const [sin, cos, turn] = [Math.sin(lat * RAD), Math.cos(lat * RAD), (lon - lon0) * RAD];
    const north = sin * cos0 - cos * sin0 * Math.cos(turn);
    return [eastRadius * cos * Math.sin(turn), ((eastRadius * (1 - EARTH_E2)) / w) * north];
  };
}

class Track {
  constructor(parent, plan, place, onPoint) {
    Object.assign(this, { plan, place, box: parent.closest("section") });
    this.map = this.box.querySelector("svg");
    const mark = (tag, id) => {
      const node = this.map.appendChild(document.createElementNS(this.map.namespaceURI, tag));
      return Object.assign(node, { id });
    };
    [this.stretch, this.marker] = [mark("polyline", "stretch"), mark("circle", "marker")];
    this.closeUp = element("div", parent, "close-up");
    this.plot = element("div", this.closeUp);
    this.dot = element("div", this.closeUp, "dot");
    this.output = element("output", parent, "note");
    this.map.addEventListener("pointermove", ({ clientX, clientY }) => {
      const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(
        this.map.getScreenCTM().inverse(),
      );
      const [, , xs, ys] = place.columns;
      const distance = (k) => (xs[k] - x) ** 2 + (ys[k] - y) ** 2;
      const nearest = this.shown.reduce(
        (best, k) => (distance(k) < distance(best) ? k : best),
        this.shown[0],
      );
      if (distance(nearest) < 400) onPoint(place.t[nearest]);
    });
    this.shown = [];
  }

  draw(view) {
    const [lats, lons, xs, ys] = this.place.columns;
    this.shown = [...binned(this.place, view, 2000)].map((run) => run.first);
    const isClose = view[1] - view[0] < 0.99 * this.plan.end && this.shown.length > 0;
    this.box.classList.toggle("zoomed", isClose);
    this.stretch.setAttribute(
      "points",
      isClose ? this.shown.map((k) => `${xs[k]},${ys[k]}`).join(" ") : "",
    );
    this.toPixels = null;
    if (!isClose) return;

    const centre = this.shown[this.shown.length >> 1];
    const plane = planeAt(lats[centre], lons[centre]);
    const points = this.shown.map((k) => plane(lats[k], lons[k]));
    const [x, y] = [0, 1].map((k) => points.map((point) => point[k]));
    const half = Math.max(
      0.58 * Math.max(...[x, y].map((v) => Math.max(...v) - Math.min(...v))),
      0.25,
    );
    const [left, bottom] = [x, y].map((v) => (Math.max(...v) + Math.min(...v)) / 2 - half);
    const [size, margin] = [
      medium.isPaper ? PRINTED_MAP_PX : this.closeUp.clientWidth,
      { l: 58, r: 6, t: 20, b: 44, autoexpand: false },
    ];
    const scale = (size - margin.l - margin.r) / (2 * half);
    this.toPixels = (k) => {
      const [east, north] = plane(lats[k], lons[k]);
      return [margin.l + (east - left) * scale, size - margin.b - (north - bottom) * scale];
    };
    const { muted, rule, track, ink } = this.plan.colours;
    const axis = (text, low) => ({
      title: { text },
      range: [low, low + 2 * half],
      gridcolor: rule,
      zeroline: false,
    });
    const ends = {
      symbol: ["circle", "square"],
      color: ["white", ink],
      size: 8,
      line: { color: ink, width: 1.5 },
    };
    const traces = [
      { x, y, mode: "lines", line: { color: track, width: 2.2 } },
      { x: [x[0], x.at(-1)], y: [y[0], y.at(-1)], mode: "markers", marker: ends },
    ];
    const font = { family: "system-ui, sans-serif", size: 11, color: muted };
    const layout = {
      width: size,
      height: size,
      margin,
      font,
      showlegend: false,
      xaxis: axis("east, m", left),
      yaxis: axis("north, m", bottom),
    };
    return Plotly.react(this.plot, traces, layout, { staticPlot: true });
  }

  point(time, [start, end]) {
    const k = nearestIndex(this.place, time, this.place.gap);
    const [lat, lon, x, y] = this.place.columns.map((column) => column[k]);
    this.output.value = k < 0 ? "" : `${lat.toFixed(7)}°, ${lon.toFixed(7)}°`;
    this.marker.style.display = k < 0 ? "none" : "";
    this.dot.hidden = k < 0 || !this.toPixels || time < start || time > end;
    if (k < 0) return;
    for (const [name, value] of Object.entries({ cx: x, cy: y, r: 5.5 }))
      this.marker.setAttribute(name, value);
    if (!this.dot.hidden)
      [this.dot.style.left, this.dot.style.top] = this.toPixels(k).map((px) => `${px}px`);
  }
}
