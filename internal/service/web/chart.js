const margin = { top: 10, right: 14, bottom: 22, left: 62 };

function shape(name, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return element;
}

// step is the least of 1, 2 or 5 times a power of ten that covers the range in so many parts.
function step(range, parts) {
  const power = 10 ** Math.floor(Math.log10(range / parts));
  return [1, 2, 5, 10].find((factor) => factor * power * parts >= range) * power;
}

// draw plots points {at, value, first} from zero up. The line breaks at the first point of each measurement.
export function draw(svg, points, format) {
  const { width, height } = svg.getBoundingClientRect();
  const highest = Math.max(1, ...points.map((point) => point.value ?? 0));
  const rise = step(highest, 4);
  const top = Math.ceil(highest / rise) * rise;
  const start = Math.max(0, Math.floor(points[0]?.at ?? 0) - 1);
  const end = Math.max(start + 10, points.at(-1)?.at ?? 0);
  const stride = step(end - start, 6);
  const x = (at) => margin.left + ((at - start) / (end - start)) * (width - margin.left - margin.right);
  const y = (value) => margin.top + (1 - value / top) * (height - margin.top - margin.bottom);

  const shapes = [];
  for (let value = 0; value <= top; value += rise) {
    shapes.push(shape("line", { x1: x(start), x2: x(end), y1: y(value), y2: y(value) }));
    if (points.length) shapes.push(shape("text", { x: x(start) - 8, y: y(value) + 4, "text-anchor": "end" }, format(value)));
  }
  for (let at = Math.ceil(start / stride) * stride; at <= end; at += stride) {
    shapes.push(shape("text", { x: x(at), y: height - 4, "text-anchor": "middle" }, `${at} s`));
  }
  const moves = points.map(({ at, value, first }, i) => {
    if (value == null) return "";
    // The h0 makes a dot of a lone point.
    return first || points[i - 1]?.value == null ? `M${x(at)} ${y(value)}h0` : `L${x(at)} ${y(value)}`;
  });
  svg.replaceChildren(...shapes, shape("path", { d: moves.join("") }));
}
