// The transport of `toyc serve`: questions go to the server, which also follows FILE.

const WATCHING = 1000;
const visitor = newMark();

async function post(path, body) {
  try {
    const response = await fetch(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
    return await response.json();
  } catch {
    return { error: { message: "The server does not answer. Is `toyc serve` still running?" } };
  }
}

const send = (request, lane) => post("/answer", { ...request, visitor: visitor + lane });

// FILE replaces the text only if nothing has been typed into it.
async function watch(stamp) {
  const now = await post("/files", { stamp });
  if (now.stamp !== undefined && now.stamp !== stamp) {
    known.clear();
    const isUntouched = onDisk && editor.text === onDisk.text;
    if (now.file && now.file.text !== onDisk?.text) onDisk = { ...now.file, isNews: true };
    go(isUntouched ? { program: onDisk.text } : {}, false);
    if (isUntouched) onDisk.isNews = false;
  }
  setTimeout(watch, WATCHING, now.stamp ?? stamp);
}

if (data.watches) setTimeout(watch, WATCHING, data.stamp);
