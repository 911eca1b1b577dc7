// The diagrams, at the largest scale that their room allows. Boxes are in centimetres, with y upwards.

import { handle } from "./dragging.js";
import { byId, element, source, styled } from "./elements.js";

const CAPTIONS = {
  interactions: "interactions",
  network: "tensor network",
  cores: "cores",
  markov: "Markov graph",
  directed: "Bayesian network",
  equation: "equation",
  cliques: "junction tree",
  contraction: "contraction",
  messages: "messages",
};
const GAP = 1.5, CAPTION = 1.6; // in rem
// In rem a centimetre. A small scale is put up with only to spare scrolling sideways.
const SMALL = 1.6, LEAST = 2, COMFORTABLE = 3.2, MOST = 9;
const CLEAR_GAIN = 1.1; // for less, the views are not put into further rows
const WIDE = matchMedia("(min-width: 70rem)"); // as in style.css

const stage = byId("diagrams");
let boxes = [];

// `number` is that of a step or a round, from 1, or 0 for the whole picture.
export function showDiagrams(model, onPins, number) {
  const focused = stage.contains(document.activeElement) && document.activeElement.dataset.place;
  const one = model.stages[number - 1];
  const pictures = Object.entries(model.diagrams).map(([view, diagram]) => ({ view, diagram, box: model.boxes[view], ...one }));
  const figures = pictures.map(({ view, diagram, box }) => {
    const image = element("img", { src: source(diagram), alt: `Diagram of the ${CAPTIONS[view]}`, decoding: "sync", draggable: false });
    const handles = model.handles[view].map((place) => handle(place, view, model, onPins));
    const plot = styled(element("div", { className: "plot" }, image, ...handles), corner(box));
    return element("figure", {}, plot, element("figcaption", {}, CAPTIONS[view]));
  });
  boxes = pictures.map(({ box }) => corner(box));
  stage.replaceChildren(...figures);
  arrange();
  [...stage.querySelectorAll(".handle")].find((made) => made.dataset.place === focused)?.focus({ preventScroll: true });
}

function corner({ x, y, width, height }) {
  return { left: x - width / 2, top: y + height / 2, width, height };
}

// In a row, in a column, or two above one: whichever is largest.
function arrange() {
  if (!boxes.length) return;
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  stage.classList.add("measured");
  const width = stage.clientWidth / rem - 0.1, height = stage.clientHeight / rem - 0.1;
  stage.classList.remove("measured");

  const ways = boxes.map((_, fewer) => arrangement(boxes.length - fewer, width, height));
  const best = ways.reduce((a, b) => (b.fitted > CLEAR_GAIN * a.fitted ? b : a));
  // What a narrow screen cannot hold makes the page longer, and may as well be easy to read. On a wide one it scrolls.
  const [least, largest] = WIDE.matches ? [SMALL, LEAST] : [LEAST, COMFORTABLE];
  const way = best.fitted >= least ? best : (ways.find(({ across }) => across >= LEAST) ?? ways.at(-1));
  const grown = way.across >= SMALL ? Math.min(way.across, largest) : Math.max(LEAST, Math.min(way.down, COMFORTABLE));
  const scale = way.fitted >= least ? Math.min(way.fitted, MOST) : grown;
  stage.classList.toggle("overflows", scale > way.fitted);
  stage.classList.toggle("scrolls", scale > way.across);
  stage.dataset.columns = way.columns;
  styled(stage, { cm: `${scale * rem}px`, gap: `${GAP}rem`, caption: `${CAPTION}rem`, room: `${width}rem`, columns: way.columns });
  way.frames.forEach((frame, place) => styled(stage.children[place], { leftmost: frame.left, topmost: frame.top, widest: frame.width }));
}

// The views share their coordinates, and those in a row or column share a frame, so a node stays in line with itself.
function arrangement(columns, width, height) {
  const rows = boxes.flatMap((_, place) => (place % columns ? [] : [boxes.slice(place, place + columns)]));
  const framed = rows.map((row) => row.map((box) => ({ ...around(columns > 1 ? [box] : boxes), top: around(row).top })));
  const sum = (items, side) => items.reduce((total, item) => total + item[side], 0);
  const across = Math.min(...framed.map((row) => (width - GAP * (row.length - 1)) / sum(row, "width")));
  const down = (height - CAPTION * rows.length) / sum(rows.map(around), "height");
  return { columns, frames: framed.flat(), across, down, fitted: Math.min(across, down) };
}

function around(some) {
  const left = Math.min(...some.map((box) => box.left)), right = Math.max(...some.map((box) => box.left + box.width));
  const top = Math.max(...some.map((box) => box.top)), bottom = Math.min(...some.map((box) => box.top - box.height));
  return { left, top, width: right - left, height: top - bottom };
}

new ResizeObserver(() => requestAnimationFrame(arrange)).observe(stage, { box: "border-box" });
window.addEventListener("resize", arrange);
