// Making elements. Users' text only ever enters the page through text nodes.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export const small = (text, className = "") => text && element("small", { className }, text);

export const listItems = (lines) => lines.map((line) => element("li", {}, line));
