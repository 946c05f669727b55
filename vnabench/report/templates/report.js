// Draws the figures of one device's page, and runs its entry matrix, lists and slider.
vnabench.start("#magnitude", () => {
  const { all, byId, draw, load } = vnabench;

  // Entries

  const { chosen: usual, palette } = load("settings");
  const cells = all("[data-entry]");
  const lines = load("magnitude").data.filter((trace) => !trace.fill && !isLimit(trace));
  const slots = new Map();
  let chosen = new Set(usual);

  function isLimit(trace) {
    return trace.legendgroup.startsWith("limit");
  }

  // A trace keeps its colour while it is shown, and a new one takes the first that is free.
  function assignColours() {
    const shown = lines.filter((line) => chosen.has(line.meta)).map((line) => line.legendgroup);
    for (const group of slots.keys()) if (!shown.includes(group)) slots.delete(group);
    for (const group of shown.filter((each) => !slots.has(each))) {
      const taken = new Set(slots.values());
      let slot = 0;
      while (taken.has(slot)) slot += 1;
      slots.set(group, slot);
    }
  }

  const colourOf = (trace) => palette[slots.get(trace.legendgroup) % palette.length];

  function coloured(trace) {
    if (!slots.has(trace.legendgroup)) return trace;
    const color = colourOf(trace);
    if (trace.fill) return { ...trace, fillcolor: color };
    return { ...trace, line: { ...trace.line, color }, marker: { ...trace.marker, color } };
  }

  function drawEntries() {
    assignColours();
    for (const cell of cells) {
      const on = chosen.has(cell.dataset.entry);
      cell.setAttribute("aria-pressed", on);
      cell.style.color = on ? colourOf(lineOf(cell)) : "";
    }
    return Promise.all(all("[data-follows]").map((plot) => {
      const { data, layout } = load(plot.id);
      const shown = data.filter((trace) => !trace.meta || chosen.has(trace.meta));
      return draw(plot, shown.map(coloured), { ...layout, uirevision: "zoom is kept" });
    }));
  }

  const lineOf = (cell) => lines.find((line) => line.meta === cell.dataset.entry);

  function drawThumbnail(cell) {
    const { x, y } = lineOf(cell);
    const known = y.filter((value) => value !== null);
    const [low, high] = [Math.min(...known), Math.max(...known)];
    const along = load("magnitude").layout.xaxis.type === "log" ? Math.log : (f) => f;
    const [start, width] = [along(x[0]), along(x.at(-1)) - along(x[0]) || 1];
    // At least 1 dB tall, so that a flat trace looks flat.
    const [middle, height] = [(low + high) / 2, Math.max(high - low, 1)];
    const path = y.map((value, k) => {
      if (value === null) return "";
      const place = `${((along(x[k]) - start) / width).toFixed(4)} ${((middle - value) / height).toFixed(3)}`;
      return k && y[k - 1] !== null ? `L${place}` : `M${place}h0`;
    });
    const places = cells.length > 36 ? 0 : high - low < 1 ? 2 : 1;
    const ends = new Set([low, high].map((end) => end.toFixed(places).replace(/^-(?=[0.]+$)/, "").replace("-", "−")));
    const range = known.length ? [...ends].join(" to ") : "no result";
    const svg = `<svg viewBox="0 -.5 1 1" preserveAspectRatio="none"><path d="${path.join("")}"/></svg>`;
    cell.insertAdjacentHTML("beforeend", `<span>${range}</span>${svg}`);
  }

  function startEntries() {
    const names = cells.map((cell) => cell.dataset.entry);
    const reflections = names.filter((_, k) => k % (Math.sqrt(names.length) + 1) === 0);
    for (const cell of cells) {
      drawThumbnail(cell);
      cell.onclick = () => {
        if (!chosen.delete(cell.dataset.entry)) chosen.add(cell.dataset.entry);
        drawEntries();
      };
    }
    for (const button of all("[data-choose]")) {
      button.onclick = () => {
        chosen = new Set({ usual, reflections, all: names, none: [] }[button.dataset.choose]);
        drawEntries();
      };
    }
    return drawEntries().then(startPhaseTicks);
  }

  // Quarter turns suit the whole scale, but would leave a zoomed one without any ticks.
  function startPhaseTicks() {
    const plot = byId("phase");
    const setTicks = () => {
      const { range: [low, high], tickmode } = plot.layout.yaxis;
      const wanted = high - low > 200 ? "array" : "auto";
      const ticks = { "yaxis.tickmode": wanted, "yaxis.tickvals": [-180, -90, 0, 90, 180] };
      if (tickmode !== wanted) return Plotly.relayout(plot, ticks);
    };
    plot.on("plotly_relayout", setTicks);
    plot.on("plotly_react", setTicks);
    return setTicks();
  }

  // Circles

  const circle = () => load(`circle-${byId("circle-choice").selectedIndex}`);

  function drawCircle() {
    const { data, layout, frames } = circle();
    const frame = frames[byId("slider").value];
    byId("slider-frequency").value = frame.name;
    return draw(byId("circle"), data.map((trace, k) => ({ ...trace, ...frame.data[k] })), {
      ...layout,
      shapes: frame.layout.shapes,
      xaxis: { ...layout.xaxis, ...frame.layout.xaxis },
      yaxis: { ...layout.yaxis, ...frame.layout.yaxis },
    });
  }

  function startCircle() {
    const slider = byId("slider");
    slider.max = circle().frames.length - 1;
    slider.value = Math.floor(circle().frames.length / 2);
    slider.oninput = byId("circle-choice").onchange = drawCircle;
    return drawCircle();
  }

  function drawFigure(plot, name) {
    return draw(plot, load(name).data, load(name).layout);
  }

  function startBudget() {
    const choice = byId("budget-choice");
    choice.onchange = () => drawFigure(byId("budget"), `budget-${choice.selectedIndex}`);
    return choice.onchange();
  }

  const starters = { circle: startCircle, budget: startBudget };
  const others = all(".plot:not([data-follows])");
  return Promise.all([startEntries(), ...others.map((plot) => starters[plot.id]?.() ?? drawFigure(plot, plot.id))]);
});
