// How the user's own table was read, and the controls that change it.

import { byId, element } from "./elements.js";

const form = byId("controls");
const fields = [];

export function addControls(controls, onChange) {
  for (const { option, label, choices, is_switch, hint } of controls) {
    const input = choices.length
      ? element("select", {}, new Option("as found", ""), ...choices.map((choice) => new Option(choice, choice)))
      : element("input", is_switch ? { type: "checkbox" } : { placeholder: hint || "as found", spellcheck: false });
    input.name = option;
    input.addEventListener("change", () => {
      choose(option, content(input));
      onChange();
    });
    fields.push(input);
    form.append(element("label", {}, label, " ", input));
  }
  form.addEventListener("submit", (event) => event.preventDefault());
}

// False is a choice, as in "no value column"; "" is none.
function content(input) {
  if (input.type === "checkbox") return input.checked ? false : "";
  return input.value;
}

function choose(option, choice) {
  for (const input of fields.filter(({ name }) => name === option)) {
    if (input.type === "checkbox") input.checked = choice === false;
    else input.value = choice || "";
  }
}

export function choices() {
  return Object.fromEntries(fields.map((input) => [input.name, content(input)]).filter(([, choice]) => choice !== ""));
}

export function forgetChoices() {
  form.reset();
}

export function showReading(reading) {
  byId("reading").hidden = !reading;
  if (!reading) return;
  const notes = reading.error ? [{ parts: reading.parts ?? [reading.error] }] : reading.notes;
  const kind = (note) => (reading.error ? "wrong" : note.is_doubt ? "doubt" : "");
  byId("notes").replaceChildren(...notes.map((note) => element("li", { className: kind(note) }, ...note.parts.map(part))));
  const chosen = fields.filter((input) => content(input) !== "").map(described);
  byId("reading-summary").textContent = `Read it another way${chosen.length ? ` (${chosen.join("; ")})` : ""}`;
}

function described(input) {
  const label = input.parentElement.firstChild.textContent;
  return input.type === "checkbox" ? label : `${label}: ${input.value}`;
}

// A message may offer a choice, or ask to leave out one that was made.
function part(piece) {
  if (typeof piece === "string") return piece;
  const { label, option, choice } = piece;
  const onclick = () => {
    choose(option, choices()[option] === choice ? "" : choice);
    fields.find((input) => input.name === option && (input.type === "checkbox") === (choice === false)).dispatchEvent(new Event("change"));
  };
  return element("button", { type: "button", onclick }, label);
}
