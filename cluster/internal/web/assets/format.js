// Elements are built from text nodes alone, so no name or message can become markup.

const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const element = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const shape = (tag, attributes, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// setText leaves an unchanged text alone, and with it the user's selection.
function setText(node, text) {
  if (node.textContent !== String(text)) node.textContent = text;
}

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const count = (number) => compact.format(Math.round(number));
const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const bytes = (size) => (size < 2 ** 30 ? `${Math.round(size / 2 ** 20)} MiB` : `${(size / 2 ** 30).toFixed(1)} GiB`);

function duration(seconds) {
  if (seconds < 60) return `${seconds.toFixed(1)} s`;
  const two = (part) => String(Math.floor(part) % 60).padStart(2, "0");
  return seconds < 3600 ? `${Math.floor(seconds / 60)}:${two(seconds)}` : `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}

const nameOf = (job) => job.name || job.id;
const hasEnded = (job) => "ended_at" in job;

const palette = ["#3b7dd8", "#e07b28", "#2a9d6f", "#c8505f", "#8a63c9", "#1d9bb5", "#b8921b", "#c45fa5", "#6f9530", "#97684a"];
const colours = new Map([["", "#8793a1"]]);

// colourOf gives jobs the colours in turn, so that neighbours differ.
function colourOf(id) {
  if (!colours.has(id)) colours.set(id, palette[(colours.size - 1) % palette.length]);
  return colours.get(id);
}

function swatch(id) {
  const node = element("span", { class: "swatch" });
  node.style.background = colourOf(id);
  return node;
}
