// Draws the figures of a device's states, which the page holds ready-made.
vnabench.start("[id^=state-plot-]", async () => {
  for (const plot of vnabench.all(".plot")) {
    await new Promise((resume) => setTimeout(resume));
    const { data, layout } = vnabench.load(plot.id);
    await vnabench.draw(plot, data, layout);
  }
});
