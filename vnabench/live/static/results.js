// The parts of the page that only tell: progress, figures, verdicts and findings.
import { byId, element, write } from "./dom.js";

export function showHeader({ run, progress, tuning, end }) {
  write("name", run?.name ?? "vnabench");
  document.title = run ? `${run.name} - vnabench` : "vnabench";
  byId("simulated").hidden = !run?.simulated;
  const { done, total, left } = tuning ? { done: tuning.sweeps } : (progress ?? {});
  byId("bar").hidden = !total;
  if (total) Object.assign(byId("bar"), { max: total, value: done });
  const count = total ? `${done} of ${total}` : done;
  write("count", done === undefined ? "" : `${count} sweep${(total || done) === 1 ? "" : "s"}`);
  write("left", left && !end ? `about ${duration(left)} left` : "");
}

function duration(seconds) {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

// A sweep of `tune` is late after two of its usual cycles, and this many seconds.
const GRACE = 2;

// Whatever is no longer of the bench as it stands turns grey, and says so.
export function showVerdict({ shown, tuning, outdated, end }) {
  const verdict = shown?.verdict ?? "", age = tuning ? Date.now() / 1000 - tuning.at : 0;
  const isOld = tuning ? Boolean(end) || age > GRACE + 2 * (tuning.cycle ?? 0) : Boolean(outdated);
  let title = shown?.title;
  if (isOld && tuning) title = end ? "Last sweep" : `Last sweep, ${duration(age)} ago`;
  else if (isOld) title = `Before: ${title}`;
  document.querySelector("main").classList.toggle("old", isOld);
  Object.assign(byId("shown"), { hidden: !verdict, className: verdict });
  write("title", verdict ? title : "");
  write("verdict", tuning && verdict === "done" && !isOld ? "LIVE" : verdict.toUpperCase());
}

export function showFigures({ shown }) {
  byId("figures").replaceChildren(...(shown?.figures ?? []).map(([name, value, remark, passed]) => {
    const [tone, mark] = passed === null ? ["", ""] : passed ? ["pass", "✓ "] : ["fail", "✗ "];
    const parts = [element("span", "", mark + name), element("b", "", value), element("small", "", remark)];
    return element("div", `figure ${tone}`, ...parts);
  }));
}

export function showTallies({ run, devices, states, tuning }) {
  showTally(byId("devices"), run?.batch && devices, tuning ? "Saved" : "Yield");
  showTally(byId("states"), states, "States");
}

function showTally(place, tally, heading) {
  place.hidden = !tally;
  if (!tally) return;
  const { pass = 0, fail = 0, error = 0, done = 0 } = tally.counts;
  const good = pass + done, all = good + fail + error;
  let text = `${heading}: ${good} of ${all} passed`;
  const percent = Math.min(Math.round((100 * good) / all), good < all ? 99 : 100);
  if (heading === "Yield") text = `Yield ${percent} % (${good} of ${all})`;
  if (heading === "Saved" || done === all) text = `${heading === "Yield" ? "Measured" : heading}: ${all}`;
  place.firstChild.textContent = all ? text : "";
  place.lastChild.replaceChildren(...tally.latest.map(([name, verdict]) =>
    element("span", `chip ${verdict}`, element("b", "", verdict.toUpperCase()), ` ${name}`)));
}

let listed = "";

export function showFindings({ findings, tuning }) {
  const texts = [...new Set([...(tuning?.findings ?? []), ...(findings ?? [])])];
  if (listed === (listed = texts.join("\n"))) return;
  byId("findings").hidden = !texts.length;
  byId("findings").replaceChildren(...texts.map((text) => element("li", "", text)));
}
