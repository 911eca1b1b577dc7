// Keeps the page in step with what is typed, chosen and dragged.

import { byId, element } from "./elements.js";
import { linked, linkTo } from "./links.js";
import { addControls, choices, forgetChoices, showReading } from "./reading.js";
import { ask } from "./server.js";
import { showFit, showFitting, showMessage, showMistake, showModel, showOutdated, showText } from "./show.js";
import { showDiagrams } from "./stage.js";

const [spec, table, example, view, theme, file] = ["spec", "table", "example", "view", "theme", "file"].map(byId);
const results = byId("results");
const menus = await (await fetch("api/menus")).json();
const ownOption = new Option("", "own");
const FIRST_SPEC = "chain(1..D)"; // for the user's own table: it suits any, and has a closed form

let upload = null; // the user's own table: { name, content, key }
let pins = new Map(); // a pin outlasts its node, which may be gone only while a name is being typed
let pinsBeforeMove = null; // while the latest edit is a move that awaits its picture
let edits = 0;
let shown = null; // { question, model } of the picture on the page
let fitting = null; // { about, stop } of the fit on the page or under way

function currentQuestion() {
  const data = table.value === "own" ? { upload, reading: choices() } : { table: table.value };
  return { spec: spec.value, ...data, view: view.value, theme: theme.value, pins: Object.fromEntries(pins) };
}

// Only one question is under way at a time, so replies cannot overtake each other.
async function update() {
  edits += 1;
  pinsBeforeMove = null;
  showText(spec.value);
  example.value = menus.examples.find((e) => e.spec === spec.value && e.table === table.value)?.title ?? "";
  if (fitting && fitting.about !== aboutFit(currentQuestion())) {
    fitting.stop.abort(); // or a long fit would hold up the next picture
    fitting = null;
  }
  if (results.ariaBusy === "true") return;
  results.ariaBusy = "true";
  try {
    for (let answered = -1; answered !== edits; ) {
      answered = edits;
      await answer(currentQuestion(), () => answered === edits);
    }
  } finally {
    results.ariaBusy = "false";
  }
}

async function answer(question, isCurrent) {
  const reading = question.upload && (await ask("reading", question));
  const model = reading?.error ? null : await ask("model", question);
  if (!isCurrent()) return;
  if (model?.pins_refused && pinsBeforeMove) return undoMove();
  pinsBeforeMove = null;
  showReading(reading);
  showHint(reading ?? menus.tables[question.table]);
  if (!model) {
    showMessage("");
    showFitting(null);
    showOutdated(true);
  } else if (model.error) {
    showMistake(question.spec, model);
  } else {
    shown = { question, model };
    document.documentElement.dataset.theme = question.theme;
    showModel(model);
    if (!fitting) fit(question);
    showDiagrams(model, move);
  }
  history.replaceState(null, "", link());
}

function showHint(data) {
  const modes = data?.modes?.map((mode, axis) => (data.shape ? `${mode} (${data.shape[axis]})` : mode));
  const values = data?.value ? `, with the values in ${data.value}` : "";
  byId("hint").textContent = modes ? `This table has ${modes.join(", ")}${values}.` : "";
}

const aboutFit = ({ spec, table, upload, reading, theme }) => JSON.stringify([spec, table, upload?.key, reading, theme]);

async function fit(question) {
  const data = question.upload ? { title: question.upload.name } : menus.tables[question.table];
  showFitting(data);
  if (!data) return;
  const stop = new AbortController();
  fitting = { about: aboutFit(question), stop };
  const reply = await ask("fit", question, stop.signal);
  if (!stop.signal.aborted) showFit(reply, data);
}

function move(moved) {
  const before = pinsBeforeMove ?? pins;
  pins = new Map(moved);
  update();
  pinsBeforeMove = before;
}

function undoMove() {
  [pins, pinsBeforeMove] = [pinsBeforeMove, null];
  showDiagrams(shown.model, move);
  showMessage("There the node would lie on a wire or on another node, so it went back.", { calm: true });
}

// No link holds the user's own table, so its modes and sizes go into the spec.
function link() {
  const question = currentQuestion();
  const isShown = shown?.question.spec === question.spec;
  return linkTo({
    ...question,
    ...(question.upload && isShown && { spec: shown.model.spec }),
    pins: isShown && !shown.model.pins_refused ? Object.entries(shown.model.pins) : pins,
  });
}

function select(menu, value, usual) {
  menu.value = [...menu.options].some((option) => option.value === value) ? value : usual;
}

function load(state) {
  spec.value = state.spec;
  select(table, state.table, "");
  pins = new Map(state.pins);
  update();
}

function followLink() {
  const state = linked();
  select(view, state.view, "steps");
  select(theme, state.theme, matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "colour");
  document.documentElement.dataset.theme = theme.value;
  load("spec" in state ? state : menus.examples[0]);
}

// An example gives way to the chosen table's own; what the user typed stays.
function chooseTable(name) {
  const isExample = ["", FIRST_SPEC, ...menus.examples.map((e) => e.spec)].includes(spec.value);
  const own = name === "own" ? { spec: FIRST_SPEC, table: name } : name && menus.examples.find((e) => e.table === name);
  load((isExample && own) || { spec: spec.value, table: name, pins });
}

async function openTable(chosen) {
  if (!chosen) return;
  if (chosen.size > menus.upload.largest) return showMessage(`${chosen.name} is too large: ${menus.upload.refusal}`);
  try {
    upload = { name: chosen.name, content: await chosen.arrayBuffer() };
  } catch {
    return showMessage(`${chosen.name} cannot be read. Choose a file that holds a table.`);
  } finally {
    file.value = ""; // so that the same file can be chosen again, once it is mended
  }
  ownOption.text = chosen.name;
  table.append(ownOption);
  forgetChoices();
  chooseTable("own");
}

async function download(format) {
  const reply = await ask(`download/${format}`, shown?.question ?? currentQuestion());
  if (reply.error) return showMessage(reply.error);
  const href = URL.createObjectURL(reply.file);
  element("a", { href, download: `diagram.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

async function copy(text, done) {
  try {
    await navigator.clipboard.writeText(text);
    showMessage(done, { calm: true });
  } catch {
    showMessage(`Copy this: ${text}`, { calm: true });
  }
}

for (const label of new Set(menus.examples.map(({ group }) => group))) {
  const options = menus.examples.filter(({ group }) => group === label).map(({ title }) => new Option(title, title));
  example.append(element("optgroup", { label }, ...options));
}
table.append(...Object.entries(menus.tables).map(([key, { title }]) => new Option(title, key)));
addControls(menus.reading, update);
const size = `${menus.upload.largest / 1e6} MB`;
byId("open").title = `A CSV, TSV, Excel or Parquet file of up to ${size}. It stays on this computer.`;
byId("open").textContent = `Your table (≤ ${size})…`;

spec.addEventListener("input", update);
view.addEventListener("change", update);
theme.addEventListener("change", update);
table.addEventListener("change", () => chooseTable(table.value));
example.addEventListener("change", () => example.value && load(menus.examples.find((e) => e.title === example.value)));
file.addEventListener("change", () => openTable(file.files[0]));
byId("open").addEventListener("click", () => file.click());
byId("unpin").addEventListener("click", () => move([]));
byId("link").addEventListener("click", () => {
  copy(link(), `Copied a link to this picture${table.value === "own" ? ". Your table is not in it" : ""}.`);
});
byId("copy-command").addEventListener("click", () => copy(byId("command").textContent, "Copied the command."));
for (const button of document.querySelectorAll("[data-format]")) {
  button.addEventListener("click", () => download(button.dataset.format));
}
window.addEventListener("hashchange", followLink);
window.addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
window.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  openTable(event.dataTransfer.files[0]);
});
followLink();
