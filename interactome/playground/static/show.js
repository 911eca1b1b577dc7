// Puts replies on the page.

import { byId, element, source, styled } from "./elements.js";
import { formula } from "./formula.js";
import { offerFit } from "./tabs.js";

export function showText(text, start = null, end = null) {
  const characters = [...text, " "]; // the server counts code points; a mistake may lie at the very end
  const piece = (from, to) => characters.slice(from, to).join("");
  const stop = Math.max(end, start + 1);
  const parts = start === null ? [piece()] : [piece(0, start), element("mark", {}, piece(start, stop)), piece(stop)];
  byId("backdrop").replaceChildren(...parts);
}

export function showMessage(text, { calm = false } = {}) {
  byId("message").textContent = text;
  byId("message").className = calm ? "calm" : "";
}

// Each offer is [label, what a click does].
export function showOffers(offers) {
  byId("offers").replaceChildren(...offers.map(([label, onclick]) => element("button", { type: "button", onclick }, label)));
}

// The page has the text itself, so a message's own copy of the line goes, and its carets too.
export const withoutCarets = (error) => error.replace(/ \(line \d+, column \d+\)\n.*\n *\^+\n?/, " — ");

export function showMistake(text, { error, start = null, end = null }) {
  showText(text, start, end);
  showMessage(withoutCarets(error));
  showOutdated(true, { isMistake: true });
}

export function showOutdated(isOutdated, { isMistake = false } = {}) {
  byId("spec").setAttribute("aria-invalid", isMistake);
  document.body.classList.toggle("outdated", isOutdated);
}

export function showModel(model) {
  showMessage(model.warnings.join("\n"));
  byId("message").classList.toggle("doubt", model.warnings.length > 0);
  showOutdated(false);
  byId("formula").replaceChildren(...formula(model.formula));
  showPairs("facts", model.facts);
  byId("independence").replaceChildren(...model.independence.map((text) => element("li", {}, text)));
  byId("command").textContent = model.command;
  const count = Object.keys(model.pins).length;
  const canDrag = Object.keys(model.nodes).length > 0;
  byId("pin-count").textContent = count ? `${count} pinned${canDrag ? "; double-click one to free it" : ""}.` : canDrag ? "Drag a node to pin it." : "";
  if (model.pins_refused) byId("pin-count").textContent = "Your pins do not suit this view, these rows or this spec, so they are set aside.";
  byId("unpin").hidden = !count && !model.pins_refused;
}

export function showStepper(count, number, noun) {
  byId("stepper").hidden = !count;
  Object.assign(byId("stage"), { max: count, value: number });
  byId("stage-name").textContent = byId("stage").ariaValueText = number ? `${noun} ${number} of ${count}` : `all ${count} ${noun}s`;
}

export function showFitting(table) {
  offerFit(Boolean(table));
  if (!table) return;
  const title = `Fit to “${table.title}”`;
  if (!byId("fit-title").textContent.startsWith(title)) byId("fit-results").hidden = true; // another table's
  byId("fit-title").textContent = title;
  byId("fit-message").textContent = "";
  byId("fit").classList.add("pending");
}

export function showFit(fit, table) {
  const verdict = fit.error || fit.converged ? "" : ", which did not converge";
  byId("fit-title").textContent = `${fit.error ? "No fit" : "Fit"} to “${table.title}”${verdict}`;
  byId("fit-message").textContent = fit.error ?? fit.warnings.join("\n");
  byId("fit-results").hidden = Boolean(fit.error);
  byId("fit").classList.remove("pending");
  if (fit.error) return;
  showPairs("scores", fit.scores);
  styled(byId("factors"), { points: fit.factors.match(/width="([\d.]+)pt"/)[1] }).src = source(fit.factors);
  byId("credit").textContent = table.credit ? `Data: ${table.credit}` : "";
}

function showPairs(id, pairs) {
  const entry = ([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value));
  byId(id).replaceChildren(...Object.entries(pairs).map(entry));
}
