// The health, the sources' states and the warnings, as coloured bars along the time axis.

const LANE_PX = 21;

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
      element("span", this.head, "key box", [...states].join(", ")).style.setProperty(
        "--colour",
        colour,
      );
    }
  }

  content(view) {
    const shapes = this.plan.lanes.flatMap(({ bars }, k) =>
      bars.flatMap((bar) =>
        this.boxes(this.visible(bar.spans, view, 2), k + 0.06, k + 0.94, bar.colour, "y"),
      ),
    );
    return {
      traces: [],
      shapes,
      yaxis: { type: "linear", range: [this.plan.lanes.length, 0], visible: false },
    };
  }

  read(time, reach) {
    this.plan.lanes.forEach(({ bars }, k) => {
      const within = (slack) =>
        bars.findLast(({ spans }) =>
          spans.some(([from, to]) => from - slack <= time && time <= to + slack),
        );
      this.states[k].value = (within(0) ?? within(reach))?.state ?? "";
    });
  }
}
