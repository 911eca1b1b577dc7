// The fields for the diagram's options, each with a place for its mistake.

import { byId, element } from "./elements.js";
import { withoutCarets } from "./show.js";

const form = byId("options");
const fields = [...form.querySelectorAll("[name]")];
const rows = form.elements.rows;
let automaticRows = null;

export function watchOptions(onChange) {
  for (const field of fields) {
    const mistake = element("p", { id: `${field.name}-mistake`, className: "wrong", role: "status" });
    field.parentElement.after(mistake);
    field.setAttribute("aria-describedby", mistake.id);
    Object.assign(field, { spellcheck: false, autocapitalize: "off" });
    field.addEventListener(field.tagName === "SELECT" ? "change" : "input", onChange);
  }
  byId("take-rows").addEventListener("click", () => {
    rows.value = automaticRows.replaceAll(" / ", "\n");
    rows.focus();
    onChange();
  });
  form.addEventListener("submit", (event) => event.preventDefault());
}

export function options() {
  return Object.fromEntries(fields.filter(({ value }) => value.trim()).map(({ name, value }) => [name, value]));
}

export function setOptions(texts) {
  for (const field of fields) field.value = texts[field.name] ?? "";
  form.elements.legs.value ||= ""; // a link may name a choice that the menu lacks
}

export function showOptions({ mistakes, rows: found }) {
  for (const field of fields) {
    byId(`${field.name}-mistake`).textContent = withoutCarets(mistakes[field.name] ?? "");
    field.ariaInvalid = field.name in mistakes;
    if (field.rows) field.rows = field.value.split("\n").length;
  }
  const count = Object.keys(mistakes).length;
  byId("mistakes").textContent = count ? ` (${count} left out)` : "";
  automaticRows = found;
  byId("take-rows").hidden = !found || Boolean(rows.value.trim());
}
