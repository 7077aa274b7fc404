// The world around a program: Node.js if it is there, and otherwise a browser's console.

/* exported start */

const SLICE_MILLISECONDS = 20;
const OUTPUT_HIGH_WATER = 1 << 16;

function nodeHost() {
  process.stdout.on("error", (error) => {
    if (error.code === "EPIPE") process.exit(0);
    process.stderr.write(`heddle: cannot write to standard output: ${error.message}\n`);
    process.exit(1);
  });
  return {
    args: process.argv.slice(2),
    write: (stream, bytes) => process[stream].write(bytes, "latin1"),
    defer: (action) =>
      process.stdout.writableNeedDrain
        ? process.stdout.once("drain", action)
        : setImmediate(action),
    end(status) {
      process.exitCode = status;
    },
  };
}

// The console takes whole lines.
function browserHost() {
  const unfinished = { stdout: "", stderr: "" };
  const log = (stream, line) => console[stream === "stdout" ? "log" : "error"](decode(line));
  return {
    args: [],
    write(stream, bytes) {
      const lines = (unfinished[stream] + bytes).split("\n");
      unfinished[stream] = lines.pop();
      for (const line of lines) log(stream, line);
    },
    defer: (action) => setTimeout(action),
    end() {
      for (const [stream, line] of Object.entries(unfinished)) if (line) log(stream, line);
    },
  };
}

const host = typeof process === "object" && process.stdout ? nodeHost() : browserHost();

const output = {
  stream: "stdout",
  bytes: "",

  write(stream, bytes) {
    if (stream !== this.stream) this.flush();
    this.stream = stream;
    this.bytes += bytes;
    return UNIT;
  },

  isFull() {
    return this.bytes.length > OUTPUT_HIGH_WATER;
  },

  flush() {
    if (this.bytes) host.write(this.stream, this.bytes);
    this.bytes = "";
  },
};

// Each way to end gives null, for "no call to go on with".

function exit(status) {
  output.flush();
  host.end(status);
  return null;
}

function finish(value) {
  if (value !== UNIT) output.write("stdout", show(value) + "\n");
  return exit(0);
}

function finishWithFailure(failure) {
  const calls = itemsOf(failure.$trace).map((line) =>
    line === "..." ? "  ...\n" : `  at ${line}\n`,
  );
  output.write("stderr", `error: ${failure.$message}\n${calls.join("")}`);
  return exit(1);
}

// The host refuses a string or an array past a size of its own choosing.
function finishOutOfMemory(error) {
  output.write("stderr", `error: out of memory (${error.message})\n`);
  return exit(1);
}

// Between slices the host has its turn, so that output drains and a page stays alive.
function runSlice(first) {
  const next = runFor(SLICE_MILLISECONDS, first);
  output.flush();
  if (next !== null) host.defer(later(runSlice, next));
}

function start(main) {
  runSlice(later(main, new Pair(null, null, null, null)));
}
