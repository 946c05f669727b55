// Draws every device of a batch over each limit's mask.
vnabench.start("[id^=overlay-]", async () => {
  const { all, draw, load, unpack } = vnabench;
  // Devices share traces: plotly is slow with thousands of them, and a browser with one huge path.
  const DEVICES_PER_TRACE = 20;

  function curves({ serials, passed, worst, starts, sizes, offsets, values }, [low, high]) {
    const [across, up] = [unpack(offsets), unpack(values)];
    const shown = (y) => (Number.isFinite(y) ? y : y > 0 ? high : y < 0 ? low : null);
    let end = 0;
    return serials.map((serial, k) => {
      const part = [end, (end += sizes[k])];
      // Rounded to the digits that single precision holds, so that a label shows no others.
      const step = 10 ** Math.ceil(Math.log10(across[end - 1] || 1) - 6);
      const x = Array.from(across.subarray(...part), (offset) => starts[k] + step * Math.round(offset / step));
      const y = Array.from(up.subarray(...part), shown);
      // JSON has no infinity, so such a worst value is read from the curve.
      const distances = x.map((f) => Math.abs(f - worst[k][0]));
      const level = worst[k][1] ?? y[distances.indexOf(Math.min(...distances))] ?? low;
      return { serial, passed: passed[k], x, y, worst: [worst[k][0], Math.min(Math.max(level, low), high)] };
    });
  }

  function lines(devices, name, color, width, opacity) {
    const traces = [];
    for (let first = 0; first < devices.length; first += DEVICES_PER_TRACE) {
      const some = devices.slice(first, first + DEVICES_PER_TRACE);
      const joined = (part) => [].concat(...some.map((device) => [...part(device), null]));
      traces.push({
        x: joined((device) => device.x),
        y: joined((device) => device.y),
        text: joined((device) => device.x.map(() => device.serial)),
        mode: some.some((device) => device.x.length === 1) ? "lines+markers" : "lines",
        line: { color, width },
        marker: { color },
        opacity,
        name: `${devices.length} ${name}`,
        legendgroup: name,
        showlegend: first === 0,
        hovertemplate: "<b>%{text}</b><br>%{y} at %{x}<extra></extra>",
      });
    }
    return traces;
  }

  function rings(devices, color) {
    return {
      x: devices.map((device) => device.worst[0]),
      y: devices.map((device) => device.worst[1]),
      text: devices.map((device) => device.serial),
      mode: "markers",
      marker: { color, size: 9, symbol: "circle-open", line: { width: 1.5 } },
      cliponaxis: false,
      legendgroup: "failed",
      showlegend: false,
      hovertemplate: "<b>%{text}</b><br>worst at %{x}<extra></extra>",
    };
  }

  for (const plot of all(".plot")) {
    // The page is shown, and answers, between one plot and the next.
    await new Promise((resume) => setTimeout(resume));
    const { data, layout, devices } = load(plot.id);
    const every = curves(devices, layout.yaxis.range);
    const [good, bad] = [true, false].map((passed) => every.filter((x) => x.passed === passed));
    await draw(plot, [
      ...data,
      ...lines(good, "passed", devices.colours.passed, 1, good.length > DEVICES_PER_TRACE ? 0.4 : 0.8),
      ...lines(bad, "failed", devices.colours.failed, 1.3, 0.9),
      rings(bad, devices.colours.failed),
    ], layout);
  }
});
