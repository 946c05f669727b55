// The present instruction, and the keys and buttons that answer it.
//
// At a prompt no letter acts alone: a bar-code reader types letters too. As at the terminal, a
// word counts once Enter follows it.
import { byId, element, write } from "./dom.js";
import { drawWiring } from "./wiring.js";

// The next prompt is held back this long after the last, so a doubled or late Enter finds none.
const REST_MS = 450;
const field = byId("field");
let state = {};
// The prompt on the screen, which is the only one that a key can answer.
let asked = null;
let answered = null, resting = null, saving = null;
let remark = "", headline = "", drawn = "";

export function showTask(latest = state) {
  state = latest;
  const { step, end, stopping } = state;
  if (asked && asked.id !== state.prompt?.id) rest();
  const isOpen = state.prompt && state.prompt.id !== answered && !resting && !stopping && !end;
  const prompt = isOpen ? state.prompt : null;
  const tuning = Boolean(state.tuning && !prompt && !end && !stopping);
  const mode = end ? `ended ${end.verdict}` : prompt ? "asking" : state.tuning ? "tuning" : "";
  if (document.body.className !== mode) document.body.className = mode;

  let lines = state.prompt || !step ? ["Working"] : [step.text, "Under way. There is nothing for you to do."];
  if (end) lines = [end.verdict === "lost" ? "NO CONNECTION" : end.verdict.toUpperCase(), ...end.lines];
  else if (stopping) lines = ["Stopping"];
  else if (prompt) lines = prompt.headline ? [prompt.headline, prompt.text] : headAndRest(prompt);
  else if (tuning) lines = [isSaving() ? "Saving" : "Tuning", "Press S to save the present sweep."];
  if (headline !== lines[0]) writeHeadline((headline = lines[0]));
  write("hint", lines.slice(1).join("\n"));
  write("remark", end ? "" : remark || (prompt?.remark ?? ""));
  const wiring = prompt ? prompt.wiring : mode || state.prompt || stopping ? null : step?.wiring;
  if (drawn !== (drawn = JSON.stringify(wiring ?? null))) drawWiring(byId("wiring"), wiring);

  byId("save").hidden = !tuning;
  byId("confirm").hidden = !prompt;
  write("label", tuning ? "Name" : (prompt?.field ?? "Answer"));
  const changed = prompt?.id !== asked?.id;
  // What was typed for one prompt is not left for the next.
  if (changed && asked) field.value = "";
  byId("entry").hidden = !(tuning || prompt?.field || field.value);
  asked = prompt;
  if (changed) offerChoices(prompt);
}

function rest() {
  clearTimeout(resting);
  resting = setTimeout(() => { resting = null; showTask(); }, REST_MS);
}

const isSaving = () => saving !== null && saving.devices === state.devices;

function writeHeadline(text) {
  // A number stays on one line with the word before or the unit after it.
  const pieces = text.split(/((?:port|cable) \d+|[-\d.]*\d [A-Za-zµ]{1,3}\b)/);
  byId("instruction").replaceChildren(...pieces.map((x, k) => (k % 2 ? element("span", "", x) : x)));
  byId("instruction").className = text.length > 84 ? "long" : text.length < 40 ? "short" : "";
}

function headAndRest({ text }) {
  const [, head, hint] = text.match(/^([^]*)(?:\n|(?<=\.) )(Press Enter[^]*?):?$/) ?? [null, text, ""];
  return [head, hint];
}

function offerChoices(prompt) {
  byId("choices").replaceChildren(...(prompt?.buttons ?? []).map(([label, word]) => {
    const button = element("button", "", `${label} `, element("kbd", "", `${word} ↵`));
    button.addEventListener("click", () => answer(word));
    return button;
  }));
  // A button that kept the focus would take the next Enter.
  if (prompt && !byId("entry").hidden) field.focus();
  else document.activeElement?.blur();
}

async function send(action, body = {}) {
  try {
    const reply = await fetch(`do/${action}`, { method: "POST", body: JSON.stringify(body) });
    return reply.ok && (await reply.json()).taken;
  } catch {
    return false;
  }
}

async function answer(text) {
  if (!asked) {
    remark = text ? `“${text}” was not taken: nothing was being asked.` : remark;
    field.value = "";
    return showTask();
  }
  const { id } = asked;
  [answered, remark] = [id, ""];
  rest();
  showTask();
  if (await send("answer", { prompt: id, text })) return;
  // The prompt comes back if it is still open.
  if (answered === id) answered = null;
  if (text) remark = `“${text}” was not taken.`;
  showTask();
}

async function save() {
  const text = field.value;
  [saving, remark, field.value] = [{ devices: state.devices }, "", ""];
  field.blur();
  if (!(await send("save", { text })) && text) remark = `“${text}” was not saved.`;
  showTask();
}

function stop() {
  if (!state.end) send("stop");
}

document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  const altGraph = event.ctrlKey && event.altKey;
  if (state.end || event.isComposing || event.metaKey || ((event.ctrlKey || event.altKey) && !altGraph)) return;
  const tuning = !byId("save").hidden, onButton = target instanceof HTMLButtonElement;
  if (event.repeat && (key === "Enter" || target !== field) && key.match(/^(Enter|Escape|.)$/u)) {
    event.preventDefault();
  } else if (key === "Escape") {
    stop();
  } else if (key === "Enter" && !onButton) {
    if (!tuning) answer(field.value);
    else if (target === field) save();
  } else if (target !== field && tuning) {
    if (key.toLowerCase() === "s") save();
  } else if (target !== field && key.match(/^\S$/u)) {
    byId("entry").hidden = false;
    field.focus();
  }
});

for (const [id, act] of Object.entries({ confirm: () => answer(field.value), save, stop })) {
  byId(id).addEventListener("click", ({ currentTarget }) => {
    currentTarget.blur();
    act();
  });
}
