// Puts replies on the page. Text goes in as text and pictures as images, so a name is never markup.

const CAPTIONS = { interactions: "interactions", network: "tensor network", cores: "cores" };
const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function showText(text, start = null, end = null) {
  const characters = [...text, " "]; // the server counts code points; a mistake may lie at the very end
  const piece = (from, to) => characters.slice(from, to).join("");
  const stop = Math.max(end, start + 1);
  const parts = start === null ? [piece()] : [piece(0, start), element("mark", {}, piece(start, stop)), piece(stop)];
  byId("backdrop").replaceChildren(...parts);
}

export function showMessage(text, { calm = false } = {}) {
  byId("message").textContent = text;
  byId("message").classList.toggle("calm", calm);
}

export function showMistake(text, { error, start = null, end = null }) {
  showText(text, start, end);
  // The mark takes the place of the message's own copy of the line, and of its carets.
  showMessage(error.replace(/ \(line \d+, column \d+\)\n.*\n *\^+\n?/, " — "));
  setValid(false);
}

export function showModel(model, table) {
  showMessage(model.warnings.join("\n"), { calm: true });
  setValid(true);
  showDiagrams(model.diagrams);
  byId("formula").replaceChildren(...formula(model));
  showPairs("facts", model.facts);
  byId("independence").replaceChildren(...model.independence.map((text) => element("li", {}, text)));
  byId("fit").classList.add("outdated");
  if (!table) byId("fit").hidden = true;
}

export function showFit(fit, table) {
  byId("fit-title").textContent = `Fit to “${table.title}”${fit.converged ? "" : ", which did not converge"}`;
  showPairs("scores", fit.scores);
  byId("factors").src = source(fit.factors);
  byId("factors").style.width = `${size(fit.factors).width / 8}rem`;
  byId("credit").textContent = `Data: ${table.credit}`;
  byId("fit").classList.remove("outdated");
  byId("fit").hidden = false;
}

function setValid(valid) {
  byId("spec").setAttribute("aria-invalid", !valid);
  byId("results").classList.toggle("outdated", !valid);
}

function source(svg) {
  return `data:image/svg+xml,${encodeURIComponent(svg)}`;
}

function size(svg) {
  const [, width, height] = svg.match(/width="([\d.]+)pt" height="([\d.]+)pt"/).map(Number);
  return { width, height };
}

// The style sheet works out one scale for all three from these sizes.
function showDiagrams(diagrams) {
  const sizes = Object.values(diagrams).map(size);
  const { style } = byId("diagrams");
  style.setProperty("--total", sizes.reduce((sum, { width }) => sum + width, 0));
  style.setProperty("--widest", Math.max(...sizes.map(({ width }) => width)));
  style.setProperty("--tallest", Math.max(...sizes.map(({ height }) => height)));
  const figures = Object.entries(diagrams).map(([view, svg], index) => {
    const image = element("img", { src: source(svg), alt: `Diagram of the ${CAPTIONS[view]}`, decoding: "sync" });
    image.style.setProperty("--width", sizes[index].width);
    image.style.aspectRatio = `${sizes[index].width} / ${sizes[index].height}`;
    return element("figure", {}, image, element("figcaption", {}, CAPTIONS[view]));
  });
  byId("diagrams").replaceChildren(...figures);
}

function showPairs(id, pairs) {
  const entry = ([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value));
  byId(id).replaceChildren(...Object.entries(pairs).map(entry));
}

function math(tag, ...children) {
  const made = document.createElementNS("http://www.w3.org/1998/Math/MathML", tag);
  made.append(...children);
  return made;
}

// One <math> for each factor, so that a long product wraps.
function formula({ modes, factors, named }) {
  const name = (mode) => math(named ? "mi" : "mn", mode);
  const index = (mode) => (named ? name(mode) : math("msub", math("mi", "i"), name(mode)));
  const list = (items) => items.flatMap((item, place) => (place ? [math("mtext", ","), item] : [item]));
  const factor = (term) => {
    const upper = math("mrow", math("mtext", "("), ...list(term.map(name)), math("mtext", ")"));
    return math("msubsup", math("mi", "X"), math("mrow", ...list(term.map(index))), upper);
  };
  const indices = modes.length > 12 ? [index(modes[0]), math("mtext", "…"), index(modes.at(-1))] : modes.map(index);
  const left = math("math", math("msub", math("mi", "P"), math("mrow", ...list(indices))), math("mo", "≈"));
  return [left, ...factors.map((term) => math("math", factor(term)))];
}
