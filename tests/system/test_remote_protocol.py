"""Remote against a peer that is written from the manual, and against one that breaks its rules."""

import random
import re
import socket

import remote_peer as peer
from nano_support import PATIENCE, NanoTest, url_of
from remote_peer import Connection, Frame, Link, encode, sequence
from support import ROOT

ROW = "(flag:Bool, id:Int, letter:Char, name:String, shape:[|Box:(Float, Float) | Dot|], " \
      "table:Map(Int, [()]))"
PRELUDE = f"""
    var url = hd(getArgs());
    var (ints, texts) = (Schema.derive() : Schema(Int), Schema.derive() : Schema(String));
    var rows = Schema.derive() : Schema({ROW});
    fun row(n) {{
      (name=if (n == 7) Str.repeat(200000, "x") else if (n == 8) "\\xff" else "\\u{{e9}}\\(n)",
       id=-n, flag=even(n), letter='a', shape=if (odd(n)) Dot else Box(0.5, intToFloat(n)),
       table=Map.singleton(n, [()]))
    }}"""
WORKER = 'Remote.worker(ints, texts, url, fun(n) { if (n < 0) error("negative") else ' \
         'Str.repeat(n, "x") })'
ONE_RESULT = "(Pipe.range(1, 1) >> Remote.map(ints, ints, [url]) >> Pipe.toList)()"


def row(n):
    name = "x" * 200000 if n == 7 else b"\xff" if n == 8 else f"\xe9{n}"
    return [n % 2 == 0, -n, 97, name, "Dot" if n % 2 else ["Box", [0.5, float(n)]], {n: [[]]}]


class ProtocolTest(NanoTest):
    def listening(self, text):
        self.port = self.free_port()
        return self.start(PRELUDE + text, url_of(self.port))

    def call(self, hello, loss=0.0):
        return Link(Connection(self.dial(self.port), True), hello, loss)

    def calling(self, text):
        self.listener = self.enterContext(socket.create_server(("127.0.0.1", 0)))
        self.listener.settimeout(PATIENCE)
        return self.start(PRELUDE + text, url_of(self.listener.getsockname()[1]))

    def accept(self):
        return Connection(self.enterContext(self.listener.accept()[0]), False)

    def assert_fails(self, program, message):
        status, _, errors = program.finish()
        self.assertEqual(status, 1, errors)
        self.assertIn(message, errors)


class FromTheManual(ProtocolTest):
    """The peer drops one frame in five, either way."""

    def test_the_manuals_frame_opens_a_link(self):
        page = (ROOT / "docs/remote-protocol.md").read_text(encoding="utf-8")
        hello = bytes.fromhex(re.search(r"^88 .*", page, re.M)[0])
        self.assertEqual(hello, bytes(Frame(7, "Hello", payload=encode(["Stream", "Int"]))))
        self.listening("(Remote.source(ints, url) >> Pipe.toList)()")
        connection = Connection(self.dial(self.port), True)
        connection.send(hello)
        self.assertEqual(connection.receive(), Frame(7, "Ack", credit=16))

    def test_a_sink(self):
        program = self.listening("(Remote.source(rows, url) >> Pipe.toList)() == "
                                 "map(row, [0 .. 199])")
        link = self.call(["Stream", ROW], 0.2)
        batches = [[row(n + i) for i in range(5)] for n in range(0, 200, 5)]
        self.assertEqual(peer.sink(link, batches), ["Done", 200])
        self.assertEqual(program.finish(), (0, "true\n", ""))

    def test_a_source(self):
        program = self.calling("(Pipe.range(0, 9999) >> Pipe.map(row) >> Remote.sink(rows, url))()")
        link = Link(self.accept(), loss=0.2)
        self.assertEqual(link.hello, ["Stream", ROW])
        self.assertEqual(peer.source(link), [row(n) for n in range(10000)])
        self.assertEqual(program.finish(), (0, "", ""))

    def test_a_worker(self):
        program = self.calling("(Pipe.range(0, 999) >> Remote.map(ints, rows, [url]) >> "
                               "Pipe.toList)() == map(row, [0 .. 999])")
        link = Link(self.accept(), loss=0.2)
        self.assertEqual(link.hello, ["Map", ["Int", ROW]])
        try:
            peer.work(link, row)
        except ConnectionError:
            pass  # every Close was dropped
        self.assertEqual(program.finish(), (0, "true\n", ""))

    def test_a_map(self):
        self.listening(WORKER)
        link = self.call(["Map", ["Int", "String"]], 0.2)
        self.assertGreater(link.receive()[0], 0)
        sizes = [1, 1000000, 0, 70000, 2]
        self.assertEqual(peer.ask(link, 0, sizes), (["x" * size for size in sizes], "Nothing"))
        results, (tag, (kind, message, _)) = peer.ask(link, 5, [3, -1, 4])
        self.assertEqual((results, tag, kind, message), (["xxx"], "Just", "error", "negative"))


class AgainstTheRules(ProtocolTest):
    def test_what_does_not_fit_the_schema_fails_a_source(self):
        program = self.listening("(Remote.source(ints, url) >> Pipe.toList)()")
        farewell = peer.sink(self.call(["Stream", "Int"]), [[1, "two"]])
        why = "items do not fit Int: expected an Int, found a string"
        self.assertEqual(farewell, ["Failed", why])
        self.assert_fails(program, why)

    def test_items_out_of_order_fail_a_source(self):
        program = self.listening("(Remote.source(ints, url) >> Pipe.toList)()")
        link = self.call(["Stream", "Int"])
        link.send(sequence([1, 0]))
        link.farewell()
        self.assert_fails(program, "item 1 came in place of item 0")

    def test_a_broken_rule_costs_its_own_link_alone(self):
        self.listening(WORKER)
        hello = ["Map", ["Int", "String"]]
        good = self.call(hello)
        good.receive()
        for kind, number, ack, payload, why in (
                ("Ack", 0, 5, b"", "never sent"), ("Data", 99, 0, b"", "no credit"),
                ("Data", 0, 0, bytes(65537), "65537 bytes"), ("Part", 0, 0, b"x", "1 bytes"),
                ("Data", 0, 0, sequence([0, 1], 1 << 62), "does not fit in an Int"),
                ("Data", 0, 0, sequence([0, 1 << 61], 1), "cut short"),
                ("Data", 0, 0, sequence([0, -1]), "cut short"),
                ("Data", 0, 0, sequence([0, 1], 1, 2), "bytes follow")):
            bad = self.call(hello)
            bad.receive()
            bad.connection.send(Frame(bad.session, kind, number, ack, 9, payload))
            verdict, said = bad.farewell()
            self.assertEqual(verdict, "Failed")
            self.assertIn(why, said)
        self.assertEqual(self.call(["Map", 1]).farewell()[0], "Refused")
        self.assertEqual(peer.ask(good, 0, [2]), (["xx"], "Nothing"))

    def test_each_kind_of_value_is_checked(self):
        self.listening("Remote.worker(rows, rows, url, id)")
        for field, wrong, why in (
                (0, encode(1), "expected a Bool, found an integer"),
                (1, encode(1.0), "expected an Int, found a float"),
                (1, encode(-1 - (1 << 62)), "an integer does not fit in an Int"),
                (1, b"\xc1\x01", "expected an Int, found a tag, a null or an indefinite length"),
                (2, encode(256), "expected a Char, from 0 to 255, found an integer"),
                (3, b"\x7b" + b"\xff" * 8, "the CBOR is malformed or cut short"),
                (4, encode("Ring"), "a variant has a tag that its type lacks"),
                (4, encode("Box"), "the tag Box takes a payload"),
                (4, encode(["Dot", []]), "the tag Dot takes no payload"),
                (4, encode(["Box", [1.0]]), "expected 2 fields, found 1"),
                (4, encode(["Box", [1.0, 2]]), "expected a Float, found an integer"),
                (5, encode([]), "expected a map, found an array"),
                (5, b"\xa2" + sequence(1, [], 1, []), "a map has the same key twice")):
            fields = [wrong if i == field else encode(value) for i, value in enumerate(row(1))]
            link = self.call(["Map", [ROW, ROW]])
            link.send(encode([0, 1]) + peer.head(4, len(fields)) + b"".join(fields))
            self.assertEqual(link.farewell(), ["Failed", f"a job does not fit the schema: {why}"])

    def test_a_value_that_is_too_deep_is_refused(self):
        program = self.listening("(Remote.source(Schema.derive() : Schema(mu t. [|In:t | End|]), "
                                 "url) >> Pipe.toList)()")
        link = self.call(["Stream", "T1 where T1 = [|End | In:T1|]"])
        link.send(encode([0, 1]) + b"\x82\x62In" * 100001 + encode("End"))
        link.farewell()
        self.assert_fails(program, "a value is nested over 100000 levels deep")

    def test_a_message_with_no_end_is_refused(self):
        program = self.listening("(Remote.source(texts, url) >> Pipe.toList)()")
        link = self.call(["Stream", "String"])
        link.frames = [("Part", bytes(peer.PART))] * 1100
        self.assertEqual(link.farewell()[0], "Failed")
        self.assert_fails(program, "it sent a message of over 1040 frames")

    def test_mangled_frames_leave_a_worker_serving(self):
        program = self.listening("Remote.worker(rows, rows, url, id)")
        chance, hello = random.Random(1), ["Map", [ROW, ROW]]
        connection = Connection(self.dial(self.port), True)
        for session in range(1, 101):
            frames = [Frame(session, "Hello", credit=9, payload=encode(hello)),
                      Frame(session, "Data", 0, 0, 9, sequence([0, 2], row(1), row(2))),
                      Frame(session, "Again", 1, 0, 9),
                      Frame(session, "Close", payload=encode(["Failed", "why"]))]
            for frame in frames:
                mangled = bytearray(bytes(frame))
                mangled[chance.randrange(len(mangled))] = chance.randrange(256)
                connection.send(mangled)
                connection.send(frame)
        link = self.call(hello)
        link.receive()
        self.assertEqual(peer.ask(link, 0, [row(3)]), ([row(3)], "Nothing"))
        self.assertEqual([line for line in program.said(1).splitlines()
                          if "refused a caller" not in line], [])

    def test_another_version_is_named(self):
        self.listening(WORKER)
        connection = Connection(self.dial(self.port), True)
        connection.send(encode(["heddle", 2, {"any": "thing"}]))
        self.assertEqual(connection.receive(), Frame(0, "Gone"))
        program = self.calling(ONE_RESULT)
        self.accept().send(Frame(0, "Gone", version=2))
        self.assert_fails(program, "it speaks version 2 of the protocol, and this end version 1")

    def test_a_worker_whose_results_do_not_fit_loses_its_job(self):
        program = self.calling(ONE_RESULT)
        for function in (str, lambda n: n + 1):
            peer.work(Link(self.accept()), function)
        status, output, errors = program.finish()
        self.assertEqual((status, output), (0, "[2]\n"))
        self.assertIn("its results do not fit the schema", errors)

    def test_an_item_that_kills_every_worker_is_not_tried_for_ever(self):
        program = self.calling(ONE_RESULT)
        for _ in range(10):
            link = Link(self.accept())
            link.send(encode(1))
            self.assertEqual(link.receive(), [[0, 1], 1])
            link.say("Gone")
        self.assert_fails(program, "10 workers were lost while they held item 1")
