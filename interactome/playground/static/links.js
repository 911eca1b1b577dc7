// The page's state in its address: #spec=…&table=…&view=…&theme=…&pin=a=0,1.5&pin=…&rows=…&style=…&stage=2&overlays=1

export function linkTo({ spec, table, view, theme, pins, options, stage, overlays }) {
  const fields = new URLSearchParams({ spec, ...(table && { table }), view, theme, ...options, ...(stage && { stage }), ...(overlays && { overlays: 1 }) });
  for (const [node, [x, y]] of pins) fields.append("pin", `${node}=${x},${y}`);
  return `${location.origin}/#${fields}`;
}

export function linked() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const pins = fields
    .getAll("pin")
    .map((text) => text.match(/^(.+)=([^=,]+),([^=,]+)$/) ?? [])
    .map(([, node, x, y]) => [node, [Number(x), Number(y)]])
    .filter(([, point]) => point.every(Number.isFinite));
  return { ...Object.fromEntries(fields), pins };
}
