// Runs a script in MicroPython's WebAssembly build, much as the unix port would:
//
//     MICROPYPATH=FOLDER:FOLDER node wasm_host.mjs BUILD_FOLDER SCRIPT [ARGUMENT...]
//
// That build collects garbage only between calls from JavaScript. A script that runs for long therefore
// defines `step()`, which is called here until it returns false.

import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";

const [build, script, ...scriptArguments] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(path.resolve(build, "micropython.mjs")));
const python = await loadMicroPython({ url: path.resolve(build, "micropython-ulab.wasm"), pystack: 16384 });

// The build has a file system of its own, in memory.
function copySources(from, to) {
  python.FS.mkdirTree(to);
  for (const entry of fs.readdirSync(from, { withFileTypes: true })) {
    const source = path.join(from, entry.name);
    if (entry.isDirectory() && entry.name !== "__pycache__") copySources(source, `${to}/${entry.name}`);
    else if (entry.name.endsWith(".py")) python.FS.writeFile(`${to}/${entry.name}`, fs.readFileSync(source));
  }
}

// Its own standard streams are text, and move one character a call.
function connect(descriptor) {
  const stream = python.FS.getStream(descriptor);
  stream.stream_ops = {
    ...stream.stream_ops,
    read: (_, memory, offset, length) => fs.readSync(descriptor, memory, offset, length),
    write: (_, memory, offset, length) => fs.writeSync(descriptor, memory, offset, length),
  };
}

for (const folder of (process.env.MICROPYPATH ?? "").split(path.delimiter).reverse()) {
  if (fs.existsSync(folder)) copySources(folder, "/lib");
}
[0, 1, 2].forEach(connect);

try {
  python.runPython(`import sys; sys.argv.extend(${JSON.stringify([script, ...scriptArguments])})`);
  python.runPython(fs.readFileSync(script, "utf8"));
  if (python.globals.get("step")) {
    do python.runPython("import gc; gc.collect(); _more = step()");
    while (python.globals.get("_more"));
  }
} catch (error) {
  fs.writeSync(2, `${error.message}\n`);
  process.exitCode = 1;
}
