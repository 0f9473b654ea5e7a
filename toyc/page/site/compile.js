// Run by Node.js while a site is built. Only the browser's Python can compile for itself.

import fs from "node:fs";
import path from "node:path";
import { loadPyodide } from "./made/pyodide.js";
import createPyodideModule from "./made/pyodide.asm.js";
import { instance } from "./made/viz.js";

try {
  const [python, viz] = await Promise.all([loadPyodide({ indexURL: path.resolve("made"), createPyodideModule }), instance()]);
  python.FS.mkdir("/work");
  python.FS.mount(python.FS.filesystems.NODEFS, { root: path.resolve(".") }, "/work");
  python.registerJsModule("toyc_in_a_browser", {
    graphviz: (dot, format) => viz.renderString(dot, { format }),
    fetch: (name) => new Uint8Array(fs.readFileSync(`made/${name}`)),
  });
  python.runPython(`
    import shutil, sys
    shutil.copytree("/work/source", "/app")
    sys.path.insert(0, "/app")
    from toyc.page.site.inside import compile_the_site
    compile_the_site("/work")
  `);
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
