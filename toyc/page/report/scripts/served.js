// The transport of `toyc serve`: questions go to the server, which also follows FILE.

import "./live_views.js";
import { known, transport } from "./asking.js";
import { data } from "./elements.js";
import { onDisk } from "./live.js";
import { start } from "./rendering.js";
import { go, newMark, state } from "./state.js";

const WATCHING = 1000;
const visitor = newMark();

async function post(path, body) {
  try {
    const response = await fetch(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
    return await response.json();
  } catch {
    return { error: { message: "The server does not answer. Is `toyc serve` still running?", mayPass: true } };
  }
}

transport.send = (request, lane) => post("/answer", { ...request, visitor: visitor + lane });

// FILE replaces the text only if nothing has been typed into it.
async function watch(stamp) {
  const now = await post("/files", { stamp });
  if (now.stamp !== undefined && now.stamp !== stamp) {
    known.clear();
    const isUntouched = state.program === onDisk.file?.text;
    if (now.file && now.file.text !== onDisk.file?.text) onDisk.file = { ...now.file, isNews: !isUntouched };
    go(isUntouched ? { program: onDisk.file.text } : {}, false);
  }
  setTimeout(watch, WATCHING, now.stamp ?? stamp);
}

if (data.watches) setTimeout(watch, WATCHING, data.stamp);
start();
