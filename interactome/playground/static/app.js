// Keeps the page in step with what is typed, chosen and dragged.

import { byId, element } from "./elements.js";
import { linked, linkTo } from "./links.js";
import { options, setOptions, showOptions, watchOptions } from "./options.js";
import { addControls, choices, forgetChoices, showReading } from "./reading.js";
import { ask } from "./server.js";
import { showFit, showFitting, showMessage, showMistake, showModel, showOffers, showOutdated, showStepper, showText } from "./show.js";
import { showDiagrams } from "./stage.js";
import { openPane } from "./tabs.js";

const [spec, table, example, view, theme, file] = ["spec", "table", "example", "view", "theme", "file"].map(byId);
const [results, slider, overlays] = ["results", "stage", "overlays"].map(byId);
const menus = await (await fetch("api/menus")).json();
const ownOption = new Option("", "own");
const FIRST_SPEC = "chain(1..D)"; // for the user's own table: it suits any, and has a closed form
const GENERAL_VIEWS = [...byId("general-views").children].map(({ value }) => value);

let upload = null; // the user's own table: { name, content, key }
let pins = new Map(); // a pin outlasts its node, which may be gone only while a name is being typed
let pinsBeforeMove = null; // while the latest edit is a move that awaits its picture
let edits = 0;
let shown = null; // { question, model } of the picture on the page
let fitting = null; // { about, stop } of the fit on the page or under way
let stage = 0; // the step or round that is shown, or 0 for all
let tableIsNew = false; // it was chosen after the spec was last typed in

function currentQuestion() {
  const data = table.value === "own" ? { upload, reading: choices() } : { table: table.value };
  const look = { view: view.value, theme: theme.value, options: options(), overlays: overlays.checked };
  return { spec: spec.value, ...data, ...look, pins: Object.fromEntries(pins) };
}

// Only one question is under way at a time, so replies cannot overtake each other.
async function update() {
  edits += 1;
  pinsBeforeMove = null;
  showText(spec.value);
  const matching = menus.examples.filter((e) => e.spec === spec.value && e.table === table.value);
  example.value = (matching.find((e) => e.view === view.value) ?? matching[0])?.title ?? "";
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
  const offers = tableIsNew && (model ?? reading).error ? await waysToFit(question) : [];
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
    showOptions(model);
    if (!fitting) fit(question);
    step(stage);
    if (model.directed && question.view === "steps") offers.push(["Show its arrows", () => chooseView("both")]);
  }
  showOffers(offers);
  history.replaceState(null, "", link());
}

// For a table that does not fit the spec: a spec that does, and the data that suit the typed one.
async function waysToFit({ spec: typed, table: name, upload: own, reading }) {
  const fits = async (question) => !(await ask("model", { ...question, view: "markov" })).error;
  const data = own ? { upload: own, reading } : { table: name };
  if (await fits({ spec: typed, ...data })) return []; // the view is at fault
  const first = firstExample(own ? "own" : name);
  if (!(await fits({ spec: first.spec, ...data }))) return []; // the table cannot be read
  const offers = [[`Use the spec ${first.spec}`, () => load(first)]];
  for (const [other, { title }] of [...Object.entries(menus.tables), ["", {}]]) {
    if (other === name || !(await fits({ spec: typed, table: other }))) continue;
    offers.push([title ? `Use the table “${title}”` : "Use no table", () => ((table.value = other), update())]);
  }
  return offers;
}

function step(number) {
  const count = shown.model.stages.length;
  stage = number >= 0 && number <= count ? number : 0;
  showStepper(count, stage, shown.question.view === "messages" ? "round" : "step");
  showDiagrams(shown.model, move, stage);
}

// After the last stage comes the whole picture again.
function stepTo(number) {
  const places = shown.model.stages.length + 1;
  step((number + places) % places);
  history.replaceState(null, "", link());
}

function chooseView(name) {
  [view.value, stage] = [name, 0];
  update();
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
  step(stage);
  showMessage("There the node would lie on a wire or on another node, so it went back.", { calm: true });
}

// No link holds the user's own table, so its modes and sizes go into the spec.
function link() {
  const question = currentQuestion();
  const isShown = shown?.question.spec === question.spec;
  return linkTo({
    ...question,
    stage,
    ...(question.upload && isShown && { spec: shown.model.spec }),
    pins: isShown && !shown.model.pins_refused ? Object.entries(shown.model.pins) : pins,
  });
}

function select(menu, value, usual) {
  menu.value = [...menu.options].some((option) => option.value === value) ? value : usual;
}

// From a link or an example. A view that suits only some specs is not kept for the next.
function load(state) {
  spec.value = state.spec;
  select(table, state.table, "");
  select(view, state.view, GENERAL_VIEWS.includes(view.value) ? view.value : "steps");
  setOptions(state.options ?? {});
  [pins, stage, tableIsNew] = [new Map(state.pins), Math.trunc(state.stage) || 0, Boolean(table.value)];
  if (Object.keys(options()).length) openPane("options");
  update();
}

function followLink() {
  const state = linked();
  select(view, state.view, "steps");
  select(theme, state.theme, matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "colour");
  document.documentElement.dataset.theme = theme.value;
  overlays.checked = state.overlays === "1";
  load("spec" in state ? { ...state, options: state } : menus.examples[0]);
}

const firstExample = (name) => (name === "own" ? { spec: FIRST_SPEC, table: name } : menus.examples.find((e) => e.table === name));

// An example gives way to the chosen table's own; what the user typed stays.
function chooseTable(name) {
  const isExample = ["", FIRST_SPEC, ...menus.examples.map((e) => e.spec)].includes(spec.value);
  if (name && !byId("fit-tab").hidden) openPane("fit");
  if (name && isExample) return load(firstExample(name));
  [table.value, tableIsNew] = [name, Boolean(name)];
  update();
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
  const question = shown?.question ?? currentQuestion();
  const inUse = Object.entries(question.options).filter(([name]) => !shown?.model.mistakes[name]);
  const reply = await ask(`download/${format}`, { ...question, options: Object.fromEntries(inUse) });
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
watchOptions(update);
const size = `${menus.upload.largest / 1e6} MB`;
byId("open").title = `A CSV, TSV, Excel or Parquet file of up to ${size}. It stays on this computer.`;
byId("open").textContent = `Your table (≤ ${size})…`;

spec.addEventListener("input", () => {
  tableIsNew = false;
  update();
});
view.addEventListener("change", () => chooseView(view.value));
overlays.addEventListener("change", update);
slider.addEventListener("input", () => stepTo(slider.valueAsNumber));
byId("previous").addEventListener("click", () => stepTo(stage - 1));
byId("next").addEventListener("click", () => stepTo(stage + 1));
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
openPane("help");
followLink();
