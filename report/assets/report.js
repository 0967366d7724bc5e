
// Draws each element that has a data-chart attribute; chart.go defines its content.
(() => {
  "use strict";

  const themes = {
    light: {
      ink: "#5b6576", grid: "#e9ecf1", grey: "#7d8796", red: "#d32f2f", green: "#0a8f3c",
      lines: ["#1f66d0", "#d9730d", "#12915f", "#8e4fd1", "#0e96ad", "#c2378a", "#8a8400", "#8c564b", "#39424f", "#e0605a"],
    },
    dark: {
      ink: "#9aa5b6", grid: "#252d3a", grey: "#8893a4", red: "#ff6b61", green: "#3ddc84",
      lines: ["#6aa7ff", "#ffa94d", "#4fd19b", "#bf94f5", "#4cd0e6", "#f582c3", "#d4cd4a", "#c9998d", "#dfe4ec", "#ff9d96"],
    },
  };
  const font = "12px system-ui, sans-serif";
  const printWidth = 660;

  const short = (n) => String(Number(n.toPrecision(3)));
  const scaled = (n, units, base = 1000) => {
    let i = 0;
    for (; Math.abs(n) >= 999.5 && i < units.length - 1; i++) n /= base;
    return short(n) + units[i];
  };
  const spell = {
    rate: (n) => scaled(n, ["", "k", "M", "G"]),
    micros: (us) => scaled(us * 1000, [" ns", " µs", " ms", " s"]),
    seconds: (s) => Number(s.toFixed(2)) + " s",
    depth: String,
    bytes: (n) => scaled(n, [" B", " KiB", " MiB", " GiB", " TiB"], 1024),
    share: (share) => short(100 * share) + "%",
    percentile: (nines) => Number((100 - 100 / 10 ** nines).toFixed(Math.max(0, Math.ceil(nines) - 1))) + "%",
  };
  const hover = (axis) => (_, value) =>
    value == null ? "" : (axis.unit === "depth" ? "depth " : "") + spell[axis.unit](value) + (axis.unit === "rate" ? "/s" : "");

  // Ticks at 1, 2 and 5 times the powers of ten, or fewer where they would crowd.
  function logTicks(low, high) {
    const decades = Math.log10(high / low);
    const steps = decades > 3 ? [1] : decades > 1 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
    const ticks = [];
    for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) {
      ticks.push(...steps.map((step) => step * 10 ** power));
    }
    return ticks.filter((tick) => tick >= low && tick <= high);
  }

  // everyNth thins ticks until each has the given room.
  const everyNth = (ticks, width, room) => ticks.filter((_, i) => i % Math.ceil((ticks.length * room) / width) === 0);

  function textWidth({ ctx }, text) {
    ctx.save();
    ctx.font = font;
    const { width } = ctx.measureText(text);
    ctx.restore();
    return width;
  }

  function scaleOf(axis, values) {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    if (axis.log) {
      const margin = axis.unit === "depth" ? 1.15 : 1.4;
      return { time: false, distr: 3, range: [low / margin, high * margin] };
    }
    if (axis.unit === "share") return { time: false, range: [0, 1.05] };
    return { time: false, range: [0, high * (axis.unit === "rate" ? 1.08 : 1) || 1] };
  }

  function axisOf(axis, values, width, theme) {
    const options = {
      label: axis.label, labelFont: font, labelSize: 18, font, stroke: theme.ink,
      grid: { stroke: theme.grid, width: 1 }, ticks: { show: false },
      filter: (_, ticks) => ticks,
      values: (_, ticks) => ticks.map(spell[axis.unit]),
    };
    if (axis.unit === "depth") {
      options.splits = () => everyNth([...new Set(values)].sort((a, b) => a - b), width - 80, 30);
    } else if (axis.unit === "percentile") {
      options.splits = (plot, __, ___, high) => {
        const last = Math.floor(high);
        const room = textWidth(plot, spell.percentile(last)) + 10;
        const step = Math.max(1, Math.ceil((room * high) / (width - 104)));
        return [...Array(last + 1).keys()].filter((nines) => nines % step === 0);
      };
    } else if (axis.unit === "bytes") {
      options.incrs = Array.from({ length: 62 }, (_, power) => 2 ** power);
    } else if (axis.log) {
      options.splits = (_, __, low, high) => everyNth(logTicks(low, high), width - 80, axis.unit === "rate" ? 34 : 1);
    }
    return options;
  }

  function seriesOf(line, axis, theme) {
    const colour = { "-1": theme.grey, "-2": theme.red, "-3": theme.green }[line.colour] ?? theme.lines[line.colour % theme.lines.length];
    const dashed = line.style === "dashed";
    const dots = line.style === "dots";
    return {
      label: line.name, stroke: colour, width: dashed ? 1.5 : 2, dash: dashed ? [6, 5] : undefined,
      spanGaps: true, value: hover(axis), ...(dots && { paths: () => null }),
      points: { show: dots || line.style === "marked" || line.x.length === 1, size: dots ? 10 : 6, fill: colour },
    };
  }

  // Writes each point's label above it, unless another is already there.
  function drawLabels(plot, lines, theme) {
    const { ctx } = plot;
    const taken = [];
    ctx.save();
    ctx.font = font.replace("12", 12 * uPlot.pxRatio);
    Object.assign(ctx, { fillStyle: theme.ink, textAlign: "center", textBaseline: "bottom" });
    lines.forEach((line, n) => plot.series[n + 1].show && line.labels?.forEach((label, i) => {
      const x = plot.valToPos(line.x[i], "x", true);
      const y = plot.valToPos(line.y[i], "y", true) - 7 * uPlot.pxRatio;
      if (!taken.some(([a, b]) => Math.abs(a - x) < 20 * uPlot.pxRatio && Math.abs(b - y) < 12 * uPlot.pxRatio)) {
        taken.push([x, y]);
        ctx.fillText(label, x, y);
      }
    }));
    ctx.restore();
  }

  // Rules a line up from the answer, and names it above the plot.
  function drawMark(plot, mark, theme) {
    const { ctx, bbox } = plot;
    const x = plot.valToPos(mark.x, "x", true);
    ctx.save();
    ctx.font = "bold " + font.replace("12", 12 * uPlot.pxRatio);
    Object.assign(ctx, { fillStyle: theme.green, textAlign: "center", textBaseline: "bottom" });
    ctx.fillRect(x - uPlot.pxRatio / 2, bbox.top, uPlot.pxRatio, bbox.height);
    const half = ctx.measureText(mark.label).width / 2;
    ctx.fillText(mark.label, Math.min(Math.max(x, half), ctx.canvas.width - half), bbox.top - 3 * uPlot.pxRatio);
    ctx.restore();
  }

  function draw(element, width, theme) {
    const chart = JSON.parse(element.dataset.chart);
    // A logarithmic axis has no place for zero.
    const onAxis = (axis) => (value) => (axis.log ? Math.max(value, axis.unit === "depth" ? 1 : 0.001) : value);
    const tables = chart.lines.map((line) => [line.x.map(onAxis(chart.x)), line.y.map(onAxis(chart.y))]);
    const [xs, ys] = [0, 1].map((i) => tables.flatMap((table) => table[i]));
    return new uPlot({
      width, height: 270, padding: [chart.mark ? 20 : 12, chart.x.unit === "percentile" ? 32 : 24, 0, 0],
      scales: { x: scaleOf(chart.x, xs), y: scaleOf(chart.y, ys) },
      axes: [{ ...axisOf(chart.x, xs, width, theme), size: 26, space: 60 }, { ...axisOf(chart.y, ys, width, theme), size: 54 }],
      series: [{ label: "at", value: hover(chart.x) }, ...chart.lines.map((line) => seriesOf(line, chart.y, theme))],
      cursor: { y: false, drag: { x: false, y: false } },
      legend: { markers: {
        dash: (plot, i) => (plot.series[i].dash ? "dashed" : "solid"),
        fill: (plot, i) => (plot.series[i].dash ? null : plot.series[i].stroke(plot, i)),
      } },
      hooks: { draw: [(plot) => drawLabels(plot, chart.lines, theme), (plot) => chart.mark && drawMark(plot, chart.mark, theme)] },
    }, uPlot.join(tables), element);
  }

  const dark = matchMedia("(prefers-color-scheme: dark)");
  let plots = [];
  let drawn = "";
  let printing = false;

  function drawAll() {
    const theme = dark.matches && !printing ? "dark" : "light";
    const state = [theme, printing || document.body.clientWidth].join();
    if (state === drawn) return;
    drawn = state;
    const elements = [...document.querySelectorAll("[data-chart]")];
    const widths = elements.map((element) => (printing ? printWidth : element.clientWidth));
    plots.forEach((plot) => plot.destroy());
    plots = elements.map((element, i) => draw(element, widths[i], themes[theme]));
  }

  addEventListener("resize", drawAll);
  dark.addEventListener("change", drawAll);
  addEventListener("beforeprint", () => { printing = true; drawAll(); });
  addEventListener("afterprint", () => { printing = false; drawAll(); });
  drawAll();
})();
