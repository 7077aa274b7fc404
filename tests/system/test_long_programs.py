"""Blocks in which thousands of variables are live at once, on both engines."""

from support import ENGINES, HeddleTest


class LongPrograms(HeddleTest):
    def assert_gives(self, program, value):
        self.write("long.hd", program)
        for engine in ENGINES:
            done = self.heddle("run", "--engine", engine, "long.hd")
            self.assertEqual((done.stdout, done.stderr), (f"{value}\n", ""))

    def test_a_block_of_20000_calls_whose_results_are_all_kept(self):
        names = [f"x{i}" for i in range(20000)]
        block = "".join(f"var {name} = step({i});\n" for i, name in enumerate(names))
        program = f"fun main(step) {{ {block} sum([{', '.join(names)}]) }} main(fun(n) {{ n + 1 }})"
        self.assert_gives(program, 20000 * 20001 // 2)
