// A worker of a static site. It starts Python, and then answers one question after another.

import { loadPyodide } from "./pyodide.js";
import createPyodideModule from "./pyodide.asm.js";
import { instance } from "./viz.js";

const beside = (name) => new URL(name, import.meta.url).href;
// In bytes: about what Python and toyc come to.
const TO_LOAD = 16e6;
let loaded = 0;

function giveUp(error) {
  postMessage({ fatal: String(error) });
  throw error;
}

// If its WebAssembly does not load, Pyodide only logs that, and then waits for ever.
const instantiate = WebAssembly.instantiateStreaming;
WebAssembly.instantiateStreaming = (...given) => instantiate(...given).catch(giveUp);

// Each download counts towards the progress, and is given its type whatever the host has sent.
const plainFetch = fetch;
self.fetch = async (url, options) => {
  const response = await plainFetch(url, options).catch(giveUp);
  if (!response.ok) giveUp(new Error(`${url} is missing`));
  const counter = new TransformStream({
    transform(chunk, stream) {
      postMessage({ progress: "Loading Python…", share: (0.8 * (loaded += chunk.length)) / TO_LOAD });
      stream.enqueue(chunk);
    },
  });
  const type = String(url).endsWith(".wasm") ? "application/wasm" : "application/octet-stream";
  return new Response(response.body.pipeThrough(counter), { headers: { "Content-Type": type } });
};

// Python's `import` cannot wait for a promise.
function fetchAtOnce(name) {
  postMessage({ progress: "Loading the solver…" });
  const request = Object.assign(new XMLHttpRequest(), { responseType: "arraybuffer" });
  request.open("GET", beside(name), false);
  try {
    request.send();
    if (request.status !== 200) throw new Error(`${name} is missing`);
  } catch (error) {
    postMessage({ missing: "solver" });
    throw error;
  }
  postMessage({});
  return new Uint8Array(request.response);
}

async function start() {
  postMessage({ progress: "Loading Python…", share: 0 });
  const toyc = fetch(beside("toyc.zip")).then((response) => response.arrayBuffer());
  const [python, viz, archive] = await Promise.all([loadPyodide({ indexURL: beside("."), createPyodideModule }), instance(), toyc]);
  postMessage({ progress: "Starting toyc…", share: 0.9 });
  python.unpackArchive(archive, "zip", { extractDir: "/app" });
  python.registerJsModule("toyc_in_a_browser", { graphviz: (dot, format) => viz.renderString(dot, { format }), fetch: fetchAtOnce });
  const respond = python.runPython(`
    import sys
    sys.path.insert(0, "/app")
    from toyc.page.site.inside import respond
    respond
  `);
  self.onmessage = ({ data }) => {
    try {
      postMessage({ answer: respond(data) });
    } catch (error) {
      postMessage({ fatal: String(error) });
    }
  };
  postMessage({ isReady: true });
}

start().catch((error) => postMessage({ fatal: String(error) }));
