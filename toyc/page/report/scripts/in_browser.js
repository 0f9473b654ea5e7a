// The transport of `toyc site`: each lane has a worker that runs toyc in this browser.

import "./live_views.js";
import { REPLACED, transport } from "./asking.js";
import { byId, data } from "./elements.js";
import { showTrouble, start } from "./rendering.js";

const SECONDS = { usual: 25, verify: 60, report: 120 };
// A question that nobody waits for is ended after this long, which is about what a new worker costs.
const GRACE = 3000;
// After so many milliseconds, a download that has failed is tried again.
const RETRIES = [1000, 3000];
const refusal = (message, kind = {}) => ({ error: { message, ...kind } });

function showProgress(text, share) {
  byId("loading").hidden = !text;
  byId("loading").firstChild.textContent = text ?? "";
  if (share === undefined) byId("loading").lastChild.removeAttribute("value");
  else byId("loading").lastChild.value = share;
}

class Python {
  constructor() {
    this.running = null;
    this.waiting = null;
    this.worker = null;
    this.failures = 0;
  }

  start() {
    if (location.protocol === "file:") return this.fail("A browser runs toyc only from a web server. `toyc site --try` is one.");
    this.isReady = false;
    showProgress("Loading Python…");
    this.worker = new Worker(`${data.parts}/worker.js`, { type: "module" });
    this.worker.onerror = () => this.retry("toyc could not start, as it could not be downloaded or this browser is too old.");
    this.worker.onmessage = ({ data: { progress, share, isReady, answer, fatal, missing } }) => {
      if (missing) return this.retry(`The ${missing} could not be downloaded.`);
      if (fatal && !this.isReady) return this.retry(`toyc could not start, as a part of it could not be downloaded or is damaged (${fatal}).`);
      if (fatal) return this.fail("This was too much for the browser's Python, which has been restarted. It may be nested too deeply.", { isLimit: true });
      if (answer) this.failures = 0;
      showProgress(progress, share);
      this.isReady ||= isReady;
      if (answer) this.finish(JSON.parse(answer));
      else if (this.running) this.watch(progress); // Time spent on loading does not count.
      else this.next();
    };
  }

  ask(request) {
    this.waiting?.resolve(REPLACED);
    return new Promise((resolve) => {
      this.waiting = { request, resolve };
      if (this.running) this.watch();
      else this.next();
    });
  }

  next() {
    if (this.waiting && !this.worker && !this.pause) this.start();
    if (!this.waiting || !this.isReady) return;
    [this.running, this.waiting] = [{ ...this.waiting, since: performance.now() }, null];
    this.worker.postMessage(JSON.stringify(this.running.request));
    this.watch();
  }

  watch(isLoading = false) {
    clearTimeout(this.timer);
    if (isLoading) return void (this.running.since = null);
    this.running.since ??= performance.now();
    const seconds = SECONDS[this.running.request.question[0]] ?? SECONDS.usual;
    const late = refusal(`This is over the page's limit of ${seconds} seconds. The commands have none.`, { isLimit: true });
    const left = this.running.since + (this.waiting ? GRACE : 1000 * seconds) - performance.now();
    this.timer = setTimeout(() => this.stop(this.waiting ? REPLACED : late), left);
  }

  finish(answer) {
    clearTimeout(this.timer);
    this.running?.resolve(answer);
    this.running = null;
    this.next();
  }

  stop(answer) {
    this.end();
    this.finish(answer);
  }

  end() {
    if (this.worker) this.worker.onmessage = this.worker.onerror = null;
    this.worker?.terminate();
    [this.worker, this.isReady] = [null, false];
    showProgress(null);
  }

  // In a new worker, since the old one may remember what it made of the failure.
  retry(message) {
    if (this.failures === RETRIES.length) {
      this.failures = 0;
      return this.fail(`${message} Check your connection.`, { mayPass: true });
    }
    clearTimeout(this.timer);
    this.end();
    if (this.waiting) this.running?.resolve(REPLACED);
    [this.waiting, this.running] = [this.waiting ?? this.running, null];
    showProgress("A download has failed. Trying again…");
    this.pause = setTimeout(() => {
      this.pause = null;
      this.start();
    }, RETRIES[this.failures++]);
  }

  fail(message, kind) {
    if (!this.running) [this.running, this.waiting] = [this.waiting, null];
    const isAwaited = Boolean(this.running);
    this.stop(refusal(message, kind));
    if (!isAwaited || kind?.mayPass) showTrouble({ message, ...kind });
  }
}

const pythons = { quick: new Python(), slow: new Python(), report: new Python() };
transport.send = async (request, lane) => {
  const answer = await pythons[lane].ask(request);
  if (lane === "report") pythons.report.end(); // It is seldom needed, and holds much memory.
  return answer;
};
addEventListener("online", () => byId("trouble").querySelector("button")?.click());
pythons.quick.start();
start();
