// Pinning a node by dragging it, or with the arrow keys. Points are [x, y] in centimetres, with y upwards.

import { element, styled } from "./elements.js";

const SLACK = 4; // pixels; a shorter drag is a click
const SNAP = 0.12; // a node that comes this near to another's row or column joins it
const STEP = 0.25;
const ARROWS = { ArrowLeft: [-STEP, 0], ArrowRight: [STEP, 0], ArrowUp: [0, STEP], ArrowDown: [0, -STEP] };

const plus = ([x, y], [dx, dy]) => [x + dx, y + dy];

// An invisible button over one box of a diagram. `onPins` gets all the pins, as a list of [node, point].
export function handle({ node, ...box }, view, model, onPins) {
  const isPinned = Object.hasOwn(model.pins, node);
  const made = styled(element("button", { type: "button", className: isPinned ? "handle pinned" : "handle", title: node }), {
    x: box.x, y: box.y, across: box.width, down: box.height, radius: box.radius,
  });
  made.ariaLabel = `${node}${isPinned ? ", pinned" : ""}. The arrow keys move it, and Delete frees it.`;
  made.dataset.place = `${view} ${node}`;
  const free = () => isPinned && onPins(Object.entries(model.pins).filter(([other]) => other !== node));
  let nudged = [0, 0]; // keys may come faster than pictures
  made.addEventListener("dblclick", free);
  made.addEventListener("keydown", (event) => {
    if (event.key === "Delete" || event.key === "Backspace") free();
    if (!Object.hasOwn(ARROWS, event.key)) return;
    event.preventDefault();
    nudged = plus(nudged, ARROWS[event.key]);
    onPins(pinsAfter(model, node, nudged));
  });
  made.addEventListener("pointerdown", (event) => event.button === 0 && drag(event, node, box, model, onPins));
  return made;
}

function drag(start, node, box, model, onPins) {
  const made = start.currentTarget, plot = made.parentElement, ended = new AbortController();
  const cm = parseFloat(getComputedStyle(plot).getPropertyValue("--cm"));
  const on = (type, listener) => made.addEventListener(type, listener, { signal: ended.signal });
  let shift = null;
  const preview = (by) => {
    shift = by;
    made.classList.toggle("moving", Boolean(by));
    styled(made, { dx: by?.[0] ?? 0, dy: by?.[1] ?? 0 });
    made.style.backgroundImage = by ? `url("${plot.querySelector("img").src}")` : "";
    plot.querySelectorAll(".thread").forEach((line) => line.remove());
    if (by) plot.append(...anchors(model, node).map((point) => thread(point, plus([box.x, box.y], by))));
  };
  const cancel = () => (preview(null), ended.abort());
  made.setPointerCapture(start.pointerId);
  on("pointermove", ({ pageX, pageY }) => {
    const pixels = [pageX - start.pageX, start.pageY - pageY];
    if (shift || Math.hypot(...pixels) > SLACK) preview(snapped(model, node, pixels.map((length) => length / cm)));
  });
  on("pointerup", () => {
    ended.abort();
    if (shift) onPins(pinsAfter(model, node, shift));
  });
  on("pointercancel", cancel);
  on("keydown", ({ key }) => key === "Escape" && cancel());
}

const moves = (model, node, other) => other === node || model.nodes[node].carries.includes(other);
const stays = (model, node) => !model.nodes[node].follows || Object.hasOwn(model.pins, node);

// The other nodes are pinned where they are, or the layout would undo the move.
function pinsAfter(model, node, shift) {
  const asPinned = unspread(model);
  return Object.entries(model.nodes)
    .filter(([other]) => other === node || stays(model, other))
    .map(([other, { at }]) => [other, moves(model, node, other) ? plus(at, shift) : at])
    .map(([other, point]) => [other, asPinned(point).map((length) => Math.round(length * 100) / 100)]);
}

// Pins that are too close are drawn further apart, all by one ratio. Undone here, it does not outlast its cause.
function unspread({ pins, nodes }) {
  const names = Object.keys(pins);
  if (names.length < 2) return (point) => point;
  const extent = (points) => points.reduce((sum, [x, y]) => sum + Math.hypot(x - points[0][0], y - points[0][1]), 0);
  const ratio = extent(names.map((name) => pins[name])) / extent(names.map((name) => nodes[name].at));
  return (point) => point.map((length, axis) => pins[names[0]][axis] + (length - nodes[names[0]].at[axis]) * ratio);
}

function snapped(model, node, shift) {
  const others = Object.keys(model.nodes).filter((other) => other === node || (stays(model, other) && !moves(model, node, other)));
  return shift.map((length, axis) => {
    const misses = others.map((other) => model.nodes[other].at[axis] - model.nodes[node].at[axis] - length);
    const least = misses.reduce((a, b) => (Math.abs(a) <= Math.abs(b) ? a : b));
    return Math.abs(least) < SNAP ? length + least : length;
  });
}

// Where the wires of a node will end.
function anchors(model, node) {
  return model.nodes[node].near
    .flatMap((other) => (stays(model, other) ? [other] : model.nodes[other].near))
    .filter((other) => !moves(model, node, other))
    .map((other) => model.nodes[other].at);
}

function thread([x, y], [toX, toY]) {
  const numbers = { x, y, length: Math.hypot(toX - x, toY - y), angle: `${Math.atan2(y - toY, toX - x)}rad` };
  return styled(element("span", { className: "thread" }), numbers);
}
