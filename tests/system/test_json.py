"""Json against Python's parser, on random texts and on damaged ones."""

import json
import math
import os
import random
import struct

from support import HeddleTest

COUNT = int(os.environ.get("HEDDLE_JSON_TEXTS", 4000))
PIECES = [bytes([byte]) for byte in b'[]{},:"\\-+.e01 \n\x00\xff'] + [b"\\u", b"null", b"e-400"]
PROGRAM = """
    fun answer(line) {
      var text = implode(map(stringToInt ->- chr, Str.words(line)));
      switch (attempt(fun() { Json.parse(text) })) {
        case Ok(tree) -> Json.encode((read=tree))
        case Error(failure) -> Json.encode((refused=failure.message))
      }
    }
    (Io.lines >> Pipe.map(answer) >> Io.writeLines)()"""


def random_value(chance, depth):
    def text():
        return "".join(chance.choices('ab"\\\n\x01é😀 ]', k=chance.randrange(4)))

    def parts():
        return [random_value(chance, depth - 1) for _ in range(chance.randrange(4))]

    makers = [text, lambda: chance.choice([None, True, False, 0.1, 2**62 - 1, -2**62]),
              lambda: chance.randrange(-999, 999),
              lambda: struct.unpack("d", chance.randbytes(8))[0]]
    nested = [parts, lambda: {text(): part for part in parts()}]
    return chance.choice(makers + 3 * nested if depth else makers)()


def random_text(chance):
    text = json.dumps(random_value(chance, 3), ensure_ascii=chance.random() < 0.5).encode()
    for _ in range(chance.randrange(3)):
        at = chance.randrange(len(text) + 1)
        text = text[:at] + chance.choice(PIECES + 9 * [b""]) + text[at + chance.randrange(2):]
    return text


def require(is_true, value):
    if not is_true:
        raise ValueError(value)
    return value


def strict_float(text):
    number = float(text)
    is_zero = not text.lower().split("e")[0].strip("-0.")
    return require(math.isfinite(number) and (number or is_zero), number)


def strict_object(pairs):
    keys = {key for key, _ in pairs}
    return require(len(keys) == len(pairs) and "\0" not in "".join(keys), dict(pairs))


def canonical(text):
    """The text as Python writes it, or None if the manual says that it is refused."""
    try:
        value = json.loads(
            text.decode(), parse_float=strict_float, object_pairs_hook=strict_object,
            parse_int=lambda digits: require(-2**62 <= int(digits) < 2**62, int(digits)),
            parse_constant=lambda name: require(False, name))
        return json.dumps(value, ensure_ascii=False).encode()
    except ValueError:
        return None


class Json(HeddleTest):
    def test_it_reads_and_refuses_what_python_does(self):
        chance = random.Random(COUNT)
        texts = [random_text(chance) for _ in range(COUNT)]
        lines = "".join(" ".join(map(str, text)) + "\n" for text in texts)
        done = self.heddle("run", "-e", PROGRAM, stdin=lines)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        answers = [json.loads(line) for line in done.stdout.split("\n")[:-1]]
        self.assertGreater(sum("read" in answer for answer in answers), COUNT / 4)
        self.assertGreater(sum("refused" in answer for answer in answers), COUNT / 4)
        for text, answer in zip(texts, answers, strict=True):
            if "read" in answer:
                written = json.dumps(answer["read"], ensure_ascii=False).encode()
                self.assertEqual(written, canonical(text), text)
            else:
                self.assertIsNone(canonical(text), (text, answer))
                self.assertRegex(answer["refused"], r"^bad JSON at line \d+, column \d+, path \$")
