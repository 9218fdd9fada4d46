// Makes elements and formats numbers. Text always goes in as text, never as markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Fills `node` with `make()`, unless it was last filled for the same `key`.
export function refill(node, key, make) {
  const text = JSON.stringify(key ?? null);
  if (node.filledFor === text) return;
  node.filledFor = text;
  node.replaceChildren();
  filled(node, {}, make());
}

export function card(name, title, ...children) {
  return html("section", { class: `ptm-card ptm-${name}` }, html("h2", {}, title), ...children);
}

export function key(kind, ...words) {
  return html("span", { class: "ptm-key" }, html("i", { class: kind }), html("span", {}, ...words));
}

const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const SIGNIFICANT = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });

export function amount(value) {
  if (value >= 1e12 || (value > 0 && value < 1e-4)) return value.toExponential(2);
  return (value >= 100 ? WHOLE : SIGNIFICANT).format(value);
}

export function counted(count, noun) {
  return `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

// A share to three decimals, which never rounds a few to none or most to all.
export function share(value) {
  if (value === null) return "–";
  if (value > 0 && value < 0.0005) return "<0.001";
  return value < 1 && value >= 0.9995 ? ">0.999" : value.toFixed(3);
}
