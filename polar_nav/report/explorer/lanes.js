// The health, the sources' states and the warnings, as coloured bars along the time axis.

const LANE_PX = 30;
const BAR = [0.53, 0.87]; // within a lane, whose label stands above it

class Lanes extends TimePlot {
  constructor(parent, plan) {
    super(parent, plan, plan.lanes.length * LANE_PX + MARGIN.t + MARGIN.b);
    this.box.classList.add("lanes");
    this.frame.ariaLabel = "Health";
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
      [{ spans: [view], colour: "#f4f8fb" }, ...bars].flatMap((bar) =>
        this.boxes(this.visible(bar.spans, view, 2), k + BAR[0], k + BAR[1], bar.colour, "y"),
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
