"""Scripts from `heddle emit js`: their hosts, their use of memory, and long programs."""

import subprocess

from support import HeddleTest

# A context with none of Node.js in it, and only what a browser gives.
BROWSER = """
const tagged = (tag) => (line) => console.log(tag, line);
require("vm").runInNewContext(require("fs").readFileSync("program.js", "utf8"), {
  console: { log: tagged("log"), error: tagged("error") },
  setTimeout, TextDecoder, TextEncoder, performance,
});
"""


class Scripts(HeddleTest):
    def emit(self, program):
        self.write("program.hd", program)
        done = self.heddle("emit", "js", "program.hd")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.write("program.js", done.stdout)
        return done.stdout

    def output_of(self, *command):
        done = subprocess.run(command, cwd=self.folder, capture_output=True, encoding="utf-8",
                              timeout=120, check=False)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout

    def test_a_browser_gets_whole_lines_on_its_console(self):
        script = self.emit('print("caf"); println("é</script>"); Io.eprintln("oh"); print("end");')
        self.assertNotIn("</script", script)
        self.assertEqual(self.output_of("node", "-e", BROWSER),
                         "log café</script>\nerror oh\nlog end\n")

    def test_a_reader_that_leaves_ends_the_script_quietly(self):
        self.emit('fun yes() { println("y"); yes() } yes() : ()')
        self.assertEqual(self.output_of("sh", "-c", "node program.js | head -1"), "y\n")

    def test_a_shallow_pipe_runs_in_constant_space(self):
        self.emit("""
            mutual {
              fun pipe(p, c) { shallowhandle (c()) { case <Await -> k> -> copipe(k, p) } }
              fun copipe(c, p) {
                shallowhandle (p()) {
                  case <Yield(x) -> k> -> pipe(fun() { k(()) }, fun() { c(x) })
                }
              }
            }
            fun ones() { do Yield(1); ones() }
            fun add(count, total) { if (count == 0) total else add(count - 1, total + do Await) }
            pipe(ones, fun() { add(500000, 0) })""")
        self.assertEqual(self.output_of("node", "--max-old-space-size=16", "program.js"),
                         "500000\n")

    def test_a_value_that_meets_a_known_frame_is_a_declaration(self):
        script = self.emit("fun f(x) { var y = if (x > 0) x * 2 else 0; (y, y).1 + 1 } f(3)")
        self.assertNotIn("push(", script.split("// The program\n")[1])
        self.assertEqual(self.output_of("node", "program.js"), "7\n")

    def test_a_long_block_does_not_nest(self):
        block = "var x = step(x);\n" * 20000
        self.emit(f"fun main(step, x) {{ {block} x }} main(fun(n) {{ n + 1 }}, 0)")
        self.assertEqual(self.output_of("node", "program.js"), "20000\n")

    def test_nesting_runs_up_to_the_limit_and_is_refused_past_it(self):
        def nested(depth):
            return f"fun f(x) {{ {'if (x) { ' * depth} 1 {'} else 0 ' * depth} }} f(true)"

        self.emit(nested(395))
        self.assertEqual(self.output_of("node", "program.js"), "1\n")
        done = self.heddle("emit", "js", "-e", nested(405))
        self.assertEqual((done.returncode, done.stdout), (2, ""))
        self.assertIn("nests more than 400 levels deep", done.stderr)
