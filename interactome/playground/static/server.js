// Questions to the server. A failure comes back as { error }, and never as an exception.

async function post(route, type, body, signal) {
  try {
    const reply = await fetch(`api/${route}`, { method: "POST", headers: { "Content-Type": type }, body, signal });
    if (reply.ok && route.startsWith("download")) return { file: await reply.blob() };
    return { ...(await reply.json()), status: reply.status };
  } catch {
    return { error: "The playground does not answer. Is `interactome serve` still running?" };
  }
}

// `question.upload` is the user's own table. The server keeps few, so it is sent again once it is unknown there.
export async function ask(route, { upload, ...question }, signal) {
  const send = () => post(route, "application/json", JSON.stringify({ ...question, ...(upload && { table: upload.key }) }), signal);
  if (!upload) return send();
  const reply = upload.key && (await send());
  if (reply && reply.status !== 400) return reply;
  const kept = await post(`table?${new URLSearchParams({ name: upload.name })}`, "application/octet-stream", upload.content);
  upload.key = kept.table;
  return kept.error ? kept : send();
}
