// Text reaches the page only as text nodes, so a user's text is never read as markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

// Leaves equal text alone, which keeps a selection and spares a screen reader.
export function write(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}
