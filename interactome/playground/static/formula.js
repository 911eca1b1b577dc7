// The factorisation as MathML, in the symbols that the diagrams use.

const MOST_INDICES = 12;

function math(tag, ...children) {
  const made = document.createElementNS("http://www.w3.org/1998/Math/MathML", tag);
  made.append(...children);
  return made;
}

const word = (text) => math(/^[0-9]+$/.test(text) ? "mn" : "mi", text);
const row = (...children) => math("mrow", ...children);
// Each letter of a superscript stands for a mode.
const raised = (text) => row(...text.match(/[0-9]+|./gu).map((sign) => (/[(),]/.test(sign) ? math("mtext", sign) : word(sign))));
const symbol = ({ base, sub }) => (sub ? math("msub", word(base), word(sub)) : word(base));

function list(indices) {
  const items = indices.map(symbol);
  if (items.length > MOST_INDICES) items.splice(1, items.length - 2, math("mtext", "…"));
  return row(...items.flatMap((item, place) => (place ? [math("mtext", ","), item] : [item])));
}

function entry(tensor) {
  if (tensor.sup) return math("msubsup", symbol(tensor), list(tensor.indices), raised(tensor.sup));
  if (!tensor.indices.length) return symbol(tensor); // a network with no open leg is a number
  const name = tensor.sub ? row(math("mtext", "("), symbol(tensor), math("mtext", ")")) : symbol(tensor);
  return math("msub", name, list(tensor.indices));
}

// One <math> for each factor, so that a long product wraps.
export function formula({ result, summed, tensors }) {
  const sum = summed.length ? [math("msub", math("mo", "∑"), list(summed))] : [];
  const factors = tensors.map((tensor) => {
    const made = math("math", entry(tensor));
    made.setAttribute("data-name", tensor.text);
    return made;
  });
  return [math("math", entry(result), math("mo", "≈"), ...sum), ...factors];
}
