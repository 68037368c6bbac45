// A job's events. They are read with fetch, because EventSource cannot send a key.

import { sleep } from "../lib/timing.js";
import { ApiError, request } from "./client.js";

const RETRY_MILLISECONDS = 1000;

/**
 * Yields `{event, data}` from the start of the job's history to its `done`. When the stream breaks it yields the event
 * `lost`, and resumes after the last one read; each connection starts with the event `connected`.
 */
export async function* jobEvents(id, signal) {
  const headers = {};
  for (;;) {
    try {
      const response = await request(`v1/jobs/${id}/events`, { headers, signal });
      yield { event: "connected" };
      for await (const message of messages(response.body)) {
        headers["Last-Event-ID"] = message.id;
        yield { event: message.event, data: JSON.parse(message.data) };
        if (message.event === "done") return;
      }
    } catch (error) {
      if (error instanceof ApiError && !error.isPassing) throw error;
    }
    signal.throwIfAborted();
    yield { event: "lost" };
    await sleep(RETRY_MILLISECONDS, signal);
  }
}

/** The server writes each field of a message on one line. Keep-alives have no data. */
async function* messages(body) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const blocks = (rest + chunk.value).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      const fields = block.split("\n").map((line) => /^(\w*):? ?(.*)$/s.exec(line).slice(1));
      const message = Object.fromEntries(fields);
      if (message.data) yield message;
    }
  }
}
