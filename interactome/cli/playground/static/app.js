// Keeps the page in step with what is typed.

import { element, showFit, showMessage, showMistake, showModel, showText } from "./show.js";

const spec = document.getElementById("spec");
const table = document.getElementById("table");
const example = document.getElementById("example");
const menus = await (await fetch("api/menus")).json();

let edits = 0;
let busy = false;
let shown = null; // the question whose picture is on the page

async function ask(route, question) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(question) };
  try {
    const reply = await fetch(`api/${route}`, request);
    return reply.ok && route.startsWith("download") ? { file: await reply.blob() } : await reply.json();
  } catch {
    return { error: "The playground does not answer. Is `interactome serve` still running?" };
  }
}

// Only one question is under way at a time, so replies cannot overtake each other.
async function update() {
  edits += 1;
  showText(spec.value);
  example.value = menus.examples.find((e) => e.spec === spec.value && e.table === table.value)?.title ?? "";
  const modes = menus.tables[table.value]?.modes;
  document.getElementById("hint").textContent = modes ? `This table has ${modes.join(", ")}.` : "";
  if (busy) return;
  busy = true;
  try {
    for (let answered = -1; answered !== edits; ) {
      answered = edits;
      await answer({ spec: spec.value, table: table.value }, () => answered === edits);
    }
  } finally {
    busy = false;
  }
}

async function answer(question, isCurrent) {
  const model = await ask("model", question);
  if (!isCurrent()) return;
  history.replaceState(null, "", link());
  if (model.error) return showMistake(question.spec, model);
  shown = question;
  showModel(model, menus.tables[question.table]);
  if (!question.table) return;
  const fit = await ask("fit", question);
  // Until the next model arrives, this fit belongs to the one on the page.
  if (fit.error) showMessage(fit.error);
  else showFit(fit, menus.tables[question.table]);
}

function link() {
  const state = new URLSearchParams({ spec: spec.value, ...(table.value && { table: table.value }) });
  return `${location.origin}/#${state}`;
}

function load(question) {
  spec.value = question.spec;
  table.value = Object.hasOwn(menus.tables, question.table) ? question.table : "";
  update();
}

function followLink() {
  const state = new URLSearchParams(location.hash.slice(1));
  load(state.has("spec") ? Object.fromEntries(state) : menus.examples[0]);
}

// An example gives way to the chosen table's own; what the user typed stays.
function chooseTable() {
  const question = { spec: spec.value, table: table.value };
  const isExample = menus.examples.some((e) => e.spec === question.spec);
  load((isExample && question.table && menus.examples.find((e) => e.table === question.table)) || question);
}

async function download(format) {
  const reply = await ask(`download/${format}`, shown ?? { spec: spec.value, table: table.value });
  if (reply.error) return showMessage(reply.error);
  const href = URL.createObjectURL(reply.file);
  element("a", { href, download: `diagram.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

async function copyLink() {
  try {
    await navigator.clipboard.writeText(link());
    showMessage("Copied a link that holds this spec.", { calm: true });
  } catch {
    showMessage(`The link is ${link()}`, { calm: true });
  }
}

example.append(...menus.examples.map(({ title }) => new Option(title, title)));
table.append(...Object.entries(menus.tables).map(([key, { title }]) => new Option(title, key)));
spec.addEventListener("input", update);
table.addEventListener("change", chooseTable);
example.addEventListener("change", () => example.value && load(menus.examples.find((e) => e.title === example.value)));
window.addEventListener("hashchange", followLink);
document.getElementById("link").addEventListener("click", copyLink);
for (const button of document.querySelectorAll("[data-format]")) {
  button.addEventListener("click", () => download(button.dataset.format));
}
followLink();
