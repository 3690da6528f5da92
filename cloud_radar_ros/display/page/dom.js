// Elements are built, never parsed, so names stay text.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style")
      Object.assign(element.style, value); // the page's policy refuses the attribute
    else if (value != null) element.setAttribute(name, value);
  }
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}

/** Children may be lists, and those that are false or empty are left out. */
export const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Gives an element these children, but changes only what differs. So focus, clicks and selections survive a frame. */
export function show(element, ...children) {
  const wanted = children
    .flat()
    .filter(Boolean)
    .map((child) => (typeof child === "string" ? new Text(child) : child));
  const present = [...element.childNodes];
  wanted.forEach((child, index) => (present[index] ? update(present[index], child) : element.append(child)));
  for (const child of present.slice(wanted.length)) child.remove();
}

function update(node, wanted) {
  if (node.isEqualNode(wanted)) return;
  if (node.nodeName !== wanted.nodeName || node instanceof Text) return node.replaceWith(wanted);
  for (const name of node.getAttributeNames()) if (!wanted.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of wanted.attributes) {
    if (name === "style") node.style.cssText = value;
    else if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  show(node, [...wanted.childNodes]);
}
