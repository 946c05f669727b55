// The charts. Only the latest are drawn, once for each frame of the screen at most.
import { byId, element } from "./dom.js";

const CONFIG = { staticPlot: true };
const holder = byId("charts");
let charts = [], caption = "", waiting = false;

export function showCharts(latest, title) {
  [charts, caption] = [latest ?? [], title];
  redraw();
}

function redraw() {
  if (!waiting) requestAnimationFrame(draw);
  waiting = true;
}

function draw() {
  waiting = false;
  while (holder.children.length > charts.length) {
    Plotly.purge(holder.lastChild.lastChild);
    holder.lastChild.remove();
  }
  const figures = charts.map((chart, k) => {
    const figure = holder.children[k]
      ?? holder.appendChild(element("figure", "", element("figcaption", "legend"), element("div", "plot")));
    figure.classList.toggle("round", Boolean(chart.round));
    const legend = caption && !k ? [[caption, null], ...chart.legend] : chart.legend;
    figure.firstChild.replaceChildren(...legend.map(([name, tint]) => {
      const entry = element("span", "", name);
      entry.style.color = tint ?? "";
      return entry;
    }));
    return figure;
  });
  figures.forEach((figure, k) => plot(figure.lastChild, charts[k]));
}

function plot(place, chart) {
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const axis = (given) => ({
    ...structuredClone(given),
    title: { text: given.title?.text ?? "", standoff: 0.4 * rem, font: { size: rem } },
    automargin: false,
  });
  const layout = {
    width: Math.max(place.clientWidth, 10),
    height: Math.max(place.clientHeight, 10),
    margin: chart.round
      ? { l: 2.5 * rem, r: rem, t: 0.3 * rem, b: 1.8 * rem }
      : { l: 5.2 * rem, r: 1.3 * rem, t: 0.6 * rem, b: 3.3 * rem },
    font: { family: getComputedStyle(place).fontFamily, size: 1.1 * rem, color: "#1c2733" },
    showlegend: false,
    xaxis: axis(chart.xaxis),
    yaxis: { ...axis(chart.yaxis), range: steadyRange(place, chart) },
    shapes: chart.shapes ?? [],
  };
  Plotly.react(place, chart.data, layout, CONFIG);
}

// An axis that followed the noise would hide what a turn of the screw does.
function steadyRange(place, chart) {
  const [low, high] = chart.yaxis.range;
  if (chart.round || !document.body.classList.contains("tuning")) return [low, high];
  const subject = JSON.stringify([chart.legend, chart.yaxis.title]), span = high - low;
  const [from, to] = place.held?.subject === subject ? place.held.range : [NaN, NaN];
  // The range that comes is padded, so the curve is still inside when it reaches a little beyond.
  const fits = from <= low + 0.04 * span && to >= high - 0.04 * span && span > 0.5 * (to - from);
  if (!fits) place.held = { subject, range: [low === 1 ? low : low - 0.1 * span, high] };
  return [...place.held.range];
}

new ResizeObserver(redraw).observe(holder);
