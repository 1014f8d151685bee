// Building and updating the page. Text only ever becomes text nodes, so it is never read as HTML.

export const byId = (id) => document.getElementById(id);

/** An element from "tag.class.class", optional attributes, and children. False and null vanish. */
export function h(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (isPresent(value)) element.setAttribute(name, value === true ? "" : value);
  }
  if (classes.length) element.classList.add(...classes);
  element.append(...content.flat(Infinity).filter(isPresent));
  return element;
}

const isPresent = (value) => value !== false && value !== null && value !== undefined;

/** The names whose values are true, as a class attribute. */
export function classes(flags) {
  return Object.keys(flags)
    .filter((name) => flags[name])
    .join(" ");
}

export const empty = (text) => h("p.empty", text);

/** A mark and words in a tone (good, warn, bad or quiet), so that colour is never alone. */
export const badge = (tone, text) => h(`span.badge.${tone}`, text);

/** Headings are text; one that starts with ">" is over numbers. Rows are `tr` elements. */
export function table(headings, rows) {
  const heading = (text) =>
    h("th", { scope: "col", class: text.startsWith(">") && "number" }, text.replace(">", ""));
  return h("table", h("thead", h("tr", headings.map(heading))), h("tbody", rows));
}

/**
 * Give `parent` these children, reusing the nodes that it has, so that focus, scrolling, what is
 * unfolded and a click in progress survive a new plan. Elements with a `data-key` keep their identity.
 */
export function render(parent, ...content) {
  adopt(parent, h("div", content));
}

function adopt(parent, wanted) {
  const spare = new Map();
  for (const node of parent.childNodes) {
    if (!spare.has(kind(node))) spare.set(kind(node), []);
    spare.get(kind(node)).push(node);
  }
  const nodes = [...wanted.childNodes].map((node) => {
    const old = spare.get(kind(node))?.shift();
    return old ? update(old, node) : node;
  });
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

const kind = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;

function update(old, node) {
  if (old.isEqualNode(node)) return old;
  if (old.nodeType === Node.TEXT_NODE) return Object.assign(old, { data: node.data });
  for (const name of old.getAttributeNames()) {
    if (!node.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of node.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  adopt(old, node);
  return old;
}
