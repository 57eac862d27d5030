// Making elements, and bringing the page in line with them. Strings only ever become text nodes and
// attribute values, so nothing in a record can be taken for markup.

const HANDLERS = ["onclick", "oninput", "onsubmit", "onkeydown", "onpointerdown"];
const isAbsent = (value) => value === null || value === undefined || value === false;

/** `name` is a tag and its classes, as in `button.link`. An element with another `key` is never reused. */
function h(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  const properties = children[0]?.constructor === Object ? children.shift() : {};
  for (const [key, value] of Object.entries(properties)) {
    if (HANDLERS.includes(key)) element[key] = value;
    else if (!isAbsent(value)) element.setAttribute(key === "key" ? "data-key" : key, value);
  }
  element.append(...children.flat(Infinity).filter((child) => !isAbsent(child)));
  return element;
}

/** Changes no more than differs, so that focus, selection, scrolling and half-typed text survive. */
function patchChildren(parent, wanted) {
  const present = [...parent.childNodes];
  wanted.forEach((node, index) => (present[index] ? patch(present[index], node) : parent.append(node)));
  present.slice(wanted.length).forEach((node) => node.remove());
}

function patch(node, wanted) {
  if (node.nodeName !== wanted.nodeName || node.dataset?.key !== wanted.dataset?.key) return node.replaceWith(wanted);
  if (node.nodeType === Node.TEXT_NODE) {
    if (node.data !== wanted.data) node.data = wanted.data;
    return;
  }
  for (const { name } of [...node.attributes]) if (!wanted.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of wanted.attributes) if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  for (const handler of HANDLERS) node[handler] = wanted[handler];
  patchChildren(node, [...wanted.childNodes]);
}
