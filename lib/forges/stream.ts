const MAX_CHARS = 200_000;

/** The end of a response's text, in bounded memory. */
export async function readEnd(body: AsyncIterable<Uint8Array> | null): Promise<string> {
  const decoder = new TextDecoder();
  let end = "";
  for await (const chunk of body ?? []) end = (end + decoder.decode(chunk, { stream: true })).slice(-MAX_CHARS);
  // A line that was cut could hold half a secret, which masking would miss.
  return end.length < MAX_CHARS ? end : end.slice(end.search(/\s/) + 1);
}
