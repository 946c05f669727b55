// Follows the run. The server holds all of the state, so a tab may come and go at any time.
import { showCharts } from "./charts.js";
import { showFigures, showFindings, showHeader, showTallies, showVerdict } from "./results.js";
import { showTask } from "./task.js";

const TRIES = 3;
const LOST = "The run has ended, or cannot be reached. Its folder keeps every finished sweep. Reload to try again.";
const tab = Math.random().toString(36).slice(2);
const state = { version: 0 };

function show(news) {
  Object.assign(state, news);
  showHeader(state);
  showTask(state);
  showVerdict(state);
  showFindings(state);
  if ("devices" in news || "states" in news) showTallies(state);
  if ("shown" in news) showFigures(state);
  if ("charts" in news) showCharts(state.charts, state.shown?.verdict ? "" : state.shown?.title);
}

async function fetchNews() {
  for (let tries = 0; tries < TRIES; tries += 1) {
    try {
      return await (await fetch(`state?since=${state.version}&tab=${tab}`)).json();
    } catch {
      await new Promise((resolve) => setTimeout(resolve, 500));
    }
  }
  return { end: { verdict: "lost", lines: [LOST] } };
}

// No news is news too: the analyser may have stalled.
setInterval(() => showVerdict(state), 500);
while (!state.end) show(await fetchNews());
