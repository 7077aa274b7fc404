"""What the optimiser makes of programs. Their answers are tested in tests/programs/optimiser."""

import re

from support import HeddleTest


class OptimiserTest(HeddleTest):
    def core(self, program):
        done = self.heddle("emit", "core", self.write("program.hd", program))
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout

    def test_a_stream_from_a_constant_is_not_run_by_the_compiler(self):
        core = self.core("""
            mutual {
              fun odds(n)() { Next(n, evens(n + 1)) }
              fun evens(n)() { Next(n, odds(n + 1)) }
            }
            odds(1)
        """)
        self.assertLess(core.count("Next("), 10)

    def test_a_chain_of_calls_is_not_copied_at_every_link(self):
        """Variables are numbered as they are made, so the highest number measures the work."""
        count = 3000
        links = {
            "calls": "fun f{i}(g, x) {{ if (x < 0) 0 else 1 + f{next}(g, x) }}",
            "closures": "fun f{i}(g, x) {{ f{next}(fun(y) {{ g(y) + {i} }}, x + 1) }}",
        }
        for name, link in links.items():
            chain = "\n".join(link.format(i=i, next=i + 1) for i in reversed(range(count)))
            program = f"fun f{count}(g, x) {{ g(x) }}\n{chain}\nf0(id, gensym())"
            with self.subTest(name):
                numbers = re.findall(r"_(\d+)", self.core(program))
                self.assertLess(max(map(int, numbers)), 60 * count)

    def test_a_chain_of_stages_is_one_loop(self):
        core = self.core("""
            (Pipe.range(1, length(getArgs())) >> Pipe.map(fun(x) { x * 3 }) >> Pipe.filter(odd)
               >> Pipe.take(9) >> Pipe.fold((+), 0))()
        """)
        self.assertNotRegex(core, r"handle|letrec|\bdo\b")
        self.assertEqual(core.count("fun "), 1)

    def test_a_predicate_leaves_no_bool_to_test_again(self):
        core = self.core("""
            fun f(xs) { var n = if (empty(xs)) 1 else length(xs); println(show(n)); n }
            f(getArgs())
        """)
        self.assertNotRegex(core, r"true|false")

    def test_a_checked_index_is_not_checked_again(self):
        core = self.core("""
            fun at(s, i) { if (i >= 0 && i < strlen(s)) charAt(s, i) else ' ' }
            at(unwords(getArgs()), gensym())
        """)
        self.assertNotIn("charAt", core)

    def test_each_way_of_keeping_state_is_compiled_away(self):
        body = "fun count(n) { if (n > 0) { do Put(do Get + n); count(n - 1) } }"
        ways = ("""
            fun run(m) { handle (m()) {
              case <Get => k> -> fun(s) { k(s)(s) }
              case <Put(v) => k> -> fun(_) { k(())(v) }
              case _ -> fun(s) { s }
            } }
            run(fun() { count(gensym()) })(0)
        """, """
            fun run(s, m) { shallowhandle (m()) {
              case <Get -> k> -> run(s, fun() { k(s) })
              case <Put(v) -> k> -> run(v, fun() { k(()) })
              case _ -> s
            } }
            run(0, fun() { count(gensym()) })
        """)
        for way in ways:
            self.assertNotRegex(self.core(body + way), r"handle|letrec|Put")
