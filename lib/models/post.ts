import http from "node:http";
import https from "node:https";

const REDIRECTS = [307, 308];

/**
 * As much of `fetch` as the SDKs use. Node's own costs 20 MB, which makes every command slower to start,
 * and gives up on a silent stream after five minutes whatever it is told. `onData` hears every piece.
 */
export async function post(url: URL, init: RequestInit, onData: () => void): Promise<Response> {
  let answer = await send(url, init);
  const moved = REDIRECTS.includes(answer.statusCode ?? 0) && new URL(answer.headers.location ?? "", url);
  // The key goes to no other server.
  if (moved && moved.origin === url.origin) {
    answer.resume();
    answer = await send(moved, init);
  }
  const headers = Object.entries(answer.headers).map(([name, value]): [string, string] => [name, String(value)]);
  return new Response(bodyOf(answer, onData), { status: answer.statusCode, headers });
}

function send(url: URL, { method, headers, body, signal }: RequestInit): Promise<http.IncomingMessage> {
  const options = { method, headers: Object.fromEntries(new Headers(headers)), signal: signal ?? undefined };
  return new Promise((resolve, reject) => {
    (url.protocol === "https:" ? https : http).request(url, options, resolve).on("error", reject).end(body);
  });
}

function bodyOf(answer: http.IncomingMessage, onData: () => void): ReadableStream {
  return new ReadableStream({
    start(stream) {
      answer.on("data", onData).on("data", (chunk) => stream.enqueue(chunk));
      answer.on("end", () => stream.close()).on("error", (error) => stream.error(error));
    },
    cancel() {
      answer.removeAllListeners("data").removeAllListeners("end").destroy();
    },
  });
}
