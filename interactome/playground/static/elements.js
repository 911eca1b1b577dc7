// Text goes into the page as text and pictures as images, so a name is never markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function source(svg) {
  return `data:image/svg+xml,${encodeURIComponent(svg)}`;
}

// Hands numbers to the style sheet, as --name.
export function styled(made, numbers) {
  for (const [name, number] of Object.entries(numbers)) made.style.setProperty(`--${name}`, number);
  return made;
}
