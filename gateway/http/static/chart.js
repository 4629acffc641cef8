// One book's price between its limits, with its halts shaded.

export const STATES = ["closed", "pre_open", "open", "halted"];
const HALTED = STATES.indexOf("halted");
const COLUMNS = ["time", "last", "lower", "upper", "state"];
const LEAST_SPAN_S = 60;

export const timeOfDay = (seconds) => new Date(seconds * 1000).toISOString().slice(11, 19);
const color = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

function shadeHalts(plot) {
  const { ctx, bbox } = plot;
  const [times, , , , states] = plot.data;
  const x = (index) => Math.max(plot.valToPos(times[Math.min(index, times.length - 1)], "x", true), bbox.left);
  ctx.save();
  ctx.fillStyle = `${color("bad")}2b`;
  for (let start = states.indexOf(HALTED), end; start >= 0; start = states.indexOf(HALTED, end)) {
    for (end = start; states[end] === HALTED; ) end++;
    ctx.fillRect(x(start), bbox.top, x(end) - x(start), bbox.height);
  }
  ctx.restore();
}

function priceRange(plot, low, high) {
  const margin = (high - low) * 0.08 || Math.abs(high) * 0.01 || 1;
  return [low - margin, high + margin];
}

export class Chart {
  spanS = 900;
  decimals = 2;

  constructor(element, readout) {
    this.clear();
    const paths = uPlot.paths.stepped({ align: 1 });
    const line = (name, width) => ({ stroke: color(name), width, paths, points: { show: false } });
    const axis = { stroke: color("muted"), font: "11px Arial, sans-serif", ticks: { show: false } };
    axis.grid = { stroke: `${color("line")}99`, width: 1 };
    const price = (value) => value?.toFixed(this.decimals) ?? "none";
    const describe = ({ cursor: { idx }, data }) => {
      const [time, last, lower, upper] = data.map((column) => column[idx]);
      readout.textContent = time ? `${timeOfDay(time)}: ${price(last)}, limits ${price(lower)} to ${price(upper)}` : "";
    };
    const labels = (plot, ticks) => ticks.map((tick) => tick.toFixed(this.decimals));
    const options = {
      width: element.clientWidth,
      height: element.clientHeight,
      padding: [12, 0, 0, 14],
      legend: { show: false },
      cursor: { y: false, drag: { x: false }, points: { show: false } },
      tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
      scales: { y: { range: priceRange } },
      series: [{}, line("price", 2), line("limit", 1.5), line("limit", 1.5), { show: false }],
      bands: [{ series: [3, 2], fill: `${color("price")}0d` }],
      axes: [
        { ...axis, size: 26, space: 90, values: (plot, ticks) => ticks.map(timeOfDay) },
        { ...axis, side: 1, size: 66, space: 40, values: labels },
      ],
      hooks: { drawAxes: [shadeHalts], setCursor: [describe] },
    };
    this.plot = new uPlot(options, this.columns, element);
    new ResizeObserver(() => this.plot.setSize({ width: element.clientWidth, height: element.clientHeight })).observe(element);
  }

  clear() {
    this.columns = COLUMNS.map(() => []);
    this.next = 0;
  }

  // `history` has the samples that are new to us, and `present` the values of this instant.
  update(history, present) {
    const kept = history.next - history.first;
    this.columns = this.columns.map((old, index) => (kept ? old.concat(history[COLUMNS[index]]).slice(-kept) : []));
    this.next = history.next;
    this.present = present;
    this.draw();
  }

  draw() {
    if (!this.present) return;
    const now = this.present.time;
    const data = this.columns.map((column, index) => [...column, this.present[COLUMNS[index]]]);
    const min = Math.max(now - this.spanS, Math.min(data[0][0], now - LEAST_SPAN_S));
    this.plot.batch(() => {
      this.plot.setData(data, false);
      this.plot.setScale("x", { min, max: now + (now - min) * 0.02 });
    });
  }
}
