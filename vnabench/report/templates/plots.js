// What every page needs: reading the figures that it holds as JSON, and drawing one.
"use strict";
document.documentElement.classList.add("scripted");

const vnabench = (() => {
  const byId = (id) => document.getElementById(id);
  const all = (selector) => [...document.querySelectorAll(selector)];
  const parsed = new Map();

  function unpack({ dtype, bdata }) {
    const text = atob(bdata);
    const bytes = new Uint8Array(text.length);
    for (let k = 0; k < text.length; k += 1) bytes[k] = text.charCodeAt(k);
    return new (dtype === "f4" ? Float32Array : Float64Array)(bytes.buffer);
  }

  // A page may hold each array once, in a pool, and refer to it by its number.
  function fromPool(_, value) {
    if (value?.pooled === undefined) return value;
    return Array.from(unpack(load("pool")[value.pooled]), (x) => (Number.isFinite(x) ? x : null));
  }

  function load(name) {
    if (!parsed.has(name)) parsed.set(name, JSON.parse(byId(`data-${name}`).textContent, fromPool));
    return parsed.get(name);
  }

  function draw(plot, data, layout) {
    // The buttons are listed, so that none that would send the data anywhere is offered.
    const modeBarButtons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
    if (layout.smith || layout.polar) modeBarButtons[0].length = 1;
    const toImageButtonOptions = { filename: plot.id, scale: 2 };
    const config = { displaylogo: false, showTips: false, modeBarButtons, toImageButtonOptions };
    // Plotly writes into the layout that it is given.
    return Plotly.react(plot, data, structuredClone(layout), config);
  }

  // Calls `drawPage` once the page is read, if it is of the kind that has `selector`.
  function start(selector, drawPage) {
    document.addEventListener("DOMContentLoaded", () => {
      if (all(selector).length) drawPage().then(() => document.body.classList.add("drawn"));
    });
  }

  return { all, byId, draw, load, start, unpack };
})();
