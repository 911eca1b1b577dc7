// The diagrams, at the largest scale that their room allows. Boxes are in centimetres, with y upwards.

import { handle } from "./dragging.js";
import { byId, element, source, styled } from "./elements.js";

const CAPTIONS = { interactions: "interactions", network: "tensor network", cores: "cores", markov: "Markov graph" };
// In rem, or rem a centimetre. Below the least scale, labels could not be read, so the diagrams scroll.
const GAP = 2, CAPTION = 1.6, LEAST = 1.9, COMFORTABLE = 3.2, MOST = 9;

const stage = byId("diagrams");
let boxes = [];

export function showDiagrams(model, onPins) {
  const focused = stage.contains(document.activeElement) && document.activeElement.dataset.place;
  const figures = Object.entries(model.diagrams).map(([view, svg]) => {
    const box = model.boxes[view];
    const image = element("img", { src: source(svg), alt: `Diagram of the ${CAPTIONS[view]}`, decoding: "sync", draggable: false });
    const handles = model.handles[view].map((place) => handle(place, view, model, onPins));
    const plot = styled(element("div", { className: "plot" }, image, ...handles), corner(box));
    return element("figure", {}, plot, element("figcaption", {}, CAPTIONS[view]));
  });
  boxes = Object.values(model.boxes);
  stage.replaceChildren(...figures);
  arrange();
  [...stage.querySelectorAll(".handle")].find((made) => made.dataset.place === focused)?.focus({ preventScroll: true });
}

function corner({ x, y, width, height }) {
  return { left: x - width / 2, top: y + height / 2, width, height };
}

// In a row or a column, whichever is larger. The views share their coordinates, so a node stays in line with itself.
function arrange() {
  if (!boxes.length) return;
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const corners = boxes.map(corner), count = boxes.length;
  const left = Math.min(...corners.map((box) => box.left)), top = Math.max(...corners.map((box) => box.top));
  const widest = Math.max(...corners.map((box) => box.left + box.width)) - left;
  const tallest = top - Math.min(...corners.map((box) => box.top - box.height));
  const total = (side) => corners.reduce((sum, box) => sum + box[side], 0);

  stage.classList.add("measured");
  const width = stage.clientWidth / rem - 0.1, height = stage.clientHeight / rem - 0.1;
  stage.classList.remove("measured");
  const across = { row: (width - GAP * (count - 1)) / total("width"), column: width / widest };
  const down = { row: (height - CAPTION) / tallest, column: (height - CAPTION * count) / total("height") };
  const fitted = (way) => Math.min(across[way], down[way]);
  const way = across.row >= LEAST && fitted("row") >= fitted("column") ? "row" : "column";
  // What the screen cannot hold anyway makes the page longer, and may as well be easy to read.
  const wanted = fitted(way) < LEAST ? Math.min(across[way], COMFORTABLE) : Math.min(fitted(way), MOST);
  const scale = wanted < 0.85 * LEAST ? LEAST : wanted; // a little smaller is better than a little scrolling
  stage.classList.toggle("scrolls", scale > across[way]);
  stage.dataset.way = way;
  styled(stage, { cm: `${scale * rem}px`, gap: `${GAP}rem`, caption: `${CAPTION}rem`, leftmost: left, topmost: top, widest, room: `${width}rem` });
}

new ResizeObserver(() => requestAnimationFrame(arrange)).observe(byId("model"));
window.addEventListener("resize", arrange);
