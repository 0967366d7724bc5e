const height = 220;
const plots = new Map();

function create(element, format) {
  const colour = (name) => () => getComputedStyle(element).getPropertyValue(name); // read at each draw, since the theme may change
  const axis = (spell) => ({
    stroke: colour("--soft"), grid: { stroke: colour("--rule"), width: 1 }, ticks: { show: false }, values: (_, ticks) => ticks.map(spell),
  });
  return new uPlot({
    width: element.clientWidth, height, legend: { show: false }, cursor: { show: false },
    scales: {
      x: { time: false, range: (_, first, last) => [Math.max(0, first - 1), Math.max(first + 9, last)] },
      y: { range: (_, __, highest) => [0, 1.1 * highest || 1] },
    },
    axes: [{ ...axis((at) => `${at} s`), size: 26 }, { ...axis(format), size: 66 }],
    series: [{}, { stroke: colour("--line"), width: 2, points: { show: true, size: 4, fill: colour("--line") } }],
  }, [[], []], element);
}

// draw plots one figure of the points from zero up. The line breaks at the first point of each measurement.
export function draw(element, points, figure, format) {
  if (!plots.has(element)) plots.set(element, create(element, format));
  const rows = points.flatMap((point) => [...(point.first ? [[point.at, null]] : []), [point.at, point[figure]]]);
  plots.get(element).setSize({ width: element.clientWidth, height });
  plots.get(element).setData([rows.map(([at]) => at), rows.map(([, value]) => value)]);
}
