// The panel beside the diagrams, which shows the fit, the options or the help.

import { byId } from "./elements.js";

const tabs = [...document.querySelectorAll("#tabs button")];
const paneOf = (tab) => tab.getAttribute("aria-controls");

// With no name, all panes close and leave their room to the diagrams.
export function openPane(name) {
  for (const tab of tabs) {
    tab.ariaExpanded = paneOf(tab) === name;
    byId(paneOf(tab)).hidden = paneOf(tab) !== name;
  }
  byId("results").dataset.pane = name ?? "";
}

// The fit comes to the front when there is first a table, and gives way when there is none.
export function offerFit(hasTable) {
  if (byId("fit-tab").hidden !== hasTable) return;
  byId("fit-tab").hidden = !hasTable;
  if (hasTable) openPane("fit");
  else if (!byId("fit").hidden) openPane("help");
}

for (const tab of tabs) tab.addEventListener("click", () => openPane(tab.ariaExpanded === "true" ? null : paneOf(tab)));
