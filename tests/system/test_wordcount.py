"""docs/examples/wordcount.hd, against a count made here."""

import random
from collections import Counter

from support import ENGINES, ROOT, HeddleTest

PROGRAM = ROOT / "docs/examples/wordcount.hd"


def text_and_counts(seed, lines):
    chance = random.Random(seed)
    counts = Counter()
    text = []
    for _ in range(lines):
        words = [f"wörd{int(chance.paretovariate(0.5))}" for _ in range(chance.randrange(12))]
        counts.update(words)
        forms = ["{}", "({}),", "{} --", "\t{}."]
        cased = [chance.choice([word, word.upper()]) for word in words]
        text.append(" ".join(chance.choice(forms).format(word) for word in cased))
    return "\n".join(text), counts


class WordCount(HeddleTest):
    def assert_reports(self, done, counts):
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        *commonest, summary = done.stdout.splitlines()
        expected = sorted(counts.items(), key=lambda item: (-item[1], item[0]))[:10]
        self.assertEqual([line.split() for line in commonest], [[str(n), w] for w, n in expected])
        self.assertRegex(summary, rf"^{counts.total()} words, {len(counts)} different, in \d+ ms$")

    def test_standard_input_of_several_blocks(self):
        text, counts = text_and_counts(1, 12000)
        text, counts = "\n".join(4 * [text]), sum(4 * [counts], Counter())
        self.assertGreater(len(text), 2 << 20)
        for engine in ENGINES:
            with self.subTest(engine):
                done = self.heddle("run", "--engine", engine, PROGRAM, stdin=text)
                self.assert_reports(done, counts)

    def test_files_do_not_run_together(self):
        (first, counts), (second, more) = text_and_counts(2, 50), text_and_counts(3, 50)
        done = self.heddle("run", PROGRAM, self.write("a", first), self.write("b", second))
        self.assert_reports(done, counts + more)

    def test_no_input(self):
        self.assert_reports(self.heddle("run", PROGRAM), Counter())

    def test_a_missing_file_is_named(self):
        done = self.heddle("run", PROGRAM, "absent.txt")
        self.assertEqual((done.returncode, done.stdout), (1, ""))
        self.assertIn("absent.txt", done.stderr)
