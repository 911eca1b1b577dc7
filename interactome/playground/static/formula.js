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

const bracketed = (content) => row(math("mtext", "("), content, math("mtext", ")"));

function entry(tensor) {
  const [child, ...parents] = tensor.indices;
  if (!child) return symbol(tensor); // a network with no open leg is a number
  const modes = tensor.has_bar ? row(symbol(child), math("mtext", "\u2009|\u2009"), list(parents)) : list(tensor.indices);
  if (tensor.is_probability) return row(symbol(tensor), bracketed(modes));
  if (tensor.sup) return math("msubsup", symbol(tensor), modes, raised(tensor.sup));
  return math("msub", tensor.sub ? bracketed(symbol(tensor)) : symbol(tensor), modes);
}

// One <math> for each factor, so that a long product wraps.
export function formula({ result, sign, summed, tensors }) {
  const sum = summed.length ? [math("msub", math("mo", "∑"), list(summed))] : [];
  const factors = tensors.map((tensor) => {
    const made = math("math", entry(tensor));
    made.setAttribute("data-name", tensor.text);
    return made;
  });
  return [math("math", entry(result), math("mo", sign), ...sum), ...factors];
}
