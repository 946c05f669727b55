// The drawing of what connects to what: the analyser, each part, and what ends its other ports.

const ROW = 54, TOP = 42, SOURCE = 124, PART = 210, PART_WIDTH = 190, END = 440, END_WIDTH = 156;

export function drawWiring(svg, wiring) {
  svg.replaceChildren();
  if (!wiring) return;

  function add(tag, attributes, text = "") {
    const made = document.createElementNS(svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.textContent = text;
    return svg.appendChild(made);
  }
  function label(text, x, y, room) {
    const letters = [...text];
    const made = add("text", { x, y }, letters.length > 22 ? `${letters.slice(0, 21).join("")}…` : text);
    made.style.fontSize = `${Math.min(22, (22 * room) / (made.getComputedTextLength() || 1))}px`;
  }
  function port(number, x, y) {
    add("circle", { cx: x, cy: y, r: number ? 16 : 7 });
    if (number) label(String(number), x, y, 26);
  }
  const rowsOf = (part) => Math.max(part.cables.length, part.ends.length);
  const rows = wiring.parts.reduce((sum, part) => sum + rowsOf(part), 0);
  const width = wiring.parts.some((part) => part.ends.length) ? END + END_WIDTH : PART + PART_WIDTH;
  const height = TOP + rows * ROW;
  svg.setAttribute("viewBox", `-4 -4 ${width + 8} ${height + 8}`);
  add("rect", { class: "source", x: 0, y: 0, width: SOURCE, height, rx: 8 });
  label(wiring.source, SOURCE / 2, TOP / 2 + 2, SOURCE - 16);

  let top = TOP;
  for (const part of wiring.parts) {
    const tall = rowsOf(part) * ROW;
    const level = (k, count) => top + (tall * (k + 0.5)) / count;
    add("rect", { class: "part", x: PART, y: top + 3, width: PART_WIDTH, height: tall - 6, rx: 8 });
    label(part.name, PART + PART_WIDTH / 2, top + tall / 2, PART_WIDTH - (part.device ? 44 : 24));
    part.cables.forEach(([name, number], k) => {
      const y = level(k, part.cables.length);
      add("path", { d: `M${SOURCE} ${y}H${PART}` });
      label(name, SOURCE / 2, y, SOURCE - 24);
      port(null, SOURCE, y);
      port(number, PART, y);
    });
    part.ends.forEach(([name, number], k) => {
      const y = level(k, part.ends.length);
      add("path", { d: `M${PART + PART_WIDTH} ${y}H${END}` });
      add("rect", { x: END, y: y - 20, width: END_WIDTH, height: 40, rx: 5 });
      label(name, END + END_WIDTH / 2, y, END_WIDTH - 14);
      port(number, PART + PART_WIDTH, y);
    });
    top += tall;
  }
}
