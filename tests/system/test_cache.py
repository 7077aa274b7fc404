"""The cache's commands, with real clients and against Redis itself."""

import contextlib
import random
import re
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

from cache_support import FOLDER, CacheTest, Client, encode
from daemons import PATIENCE, until
from support import ROOT

KEYS = ["a", "b", "c", "d", "e", "", "a\r\n\0é"]
VALUES = ["1", "-5", "0", "-0", "007", "+1", " 1", "1_0", "0x10", "1.5", "", "text", "x" * 700]
TIMES = ["5000", "0", "-1", "soon", "99999999999999999999"]


def random_request(chance):
    """No key expires unless at once, so that the replies do not depend on the clock."""
    def some(choices, most):
        return chance.choices(choices, k=chance.randint(0, most))

    key, value, time = chance.choice(KEYS), chance.choice(VALUES), chance.choice(TIMES)
    lasting = [["EX", time], ["px", time + "000"], ["EXAT", 1], ["PXAT", 2 ** 50], ["KEEPTTL"],
               ["EX"], []]
    return chance.choice([
        ["SET", key, value], ["GET", key], ["gEt", *some(KEYS, 2)], ["incr", key], ["DECR", key],
        ["SET", key, value, *some(["NX", "xx", "GET"], 2), *chance.choice(lasting)],
        [chance.choice(["SETEX", "PSETEX"]), key, time + "000", value], ["PERSIST", key],
        [chance.choice(["EXPIRE", "PEXPIRE"]), key, time + "000"], ["EXPIRE", key, time],
        [chance.choice(["INCRBY", "DECRBY"]), key, value], ["MSET", *some(KEYS, 5)],
        [chance.choice(["DEL", "UNLINK", "EXISTS", "MGET", "MGET"]), *some(KEYS, 4)],
        [chance.choice(["PING", "ECHO"]), *some(VALUES, 2)], ["PUBLISH", key, value],
        chance.choice([["FLUSHALL"], ["flushdb", "async"], ["FLUSHDB", "x"], ["SELECT", 0],
                       ["TTL", "absent"], ["PTTL", "absent"], ["CONFIG", "GET", "save"]]),
    ])


class AgainstRedis(CacheTest):
    def redis(self):
        """Debian's redis-server is a link to a file of redis-tools, which starts no service."""
        path = str(self.folder / "redis")
        server = self.enterContext(subprocess.Popen(
            ["redis-server", "--port", "0", "--unixsocket", path, "--save", ""], cwd=self.folder,
            executable=shutil.which("redis-server") or "redis-check-rdb",
            stdout=subprocess.DEVNULL))
        self.addCleanup(server.kill)

        def connect():
            with contextlib.suppress(OSError):
                return self.enterContext(contextlib.closing(Client(path)))
        return until(connect, "redis-server")

    def test_random_pipelines_get_the_same_replies(self):
        ours, theirs, chance = self.start(), self.redis(), random.Random(1)
        for _ in range(300):
            requests = [random_request(chance) for _ in range(chance.randint(1, 30))]
            self.assertEqual(list(zip(requests, ours.pipeline(requests))),
                             list(zip(requests, theirs.pipeline(requests))))

    def test_typed_lines_and_subscriptions_get_the_same_bytes(self):
        typed = (b"ping\n\r\n  SET  k \"a b\\x41\\n\\\"\\xZ\" \r\nget 'k'\r\necho 'it\\'s \\n'\r\n"
                 b"echo a\"b c\"\r\necho \"\"\r\n*0\r\nunsubscribe\r\nsubscribe x y x\r\nping\r\n"
                 b"ping hi\r\nunsubscribe z x\r\nunsubscribe\r\nget k\r\necho \"open\r\nping\r\n")
        said = self.start().send(typed).rest()
        self.assertEqual(said, self.redis().send(typed).rest())
        self.assertIn(b"unbalanced quotes", said)


class RealClients(CacheTest):
    def command(self, program, *words, stdin=""):
        done = subprocess.run([program, "-p", str(self.port), *words], input=stdin, text=True,
                              capture_output=True, timeout=PATIENCE)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return done.stdout

    def test_redis_cli(self):
        self.start()
        script = "set a 41 ex 100\nincr a\nmget a b\ndel a b\nping\nsave\nconfig get appendonly\n"
        self.assertEqual(self.command("redis-cli", stdin=script).splitlines(), [
            "OK", "42", "42", "", "1", "PONG", "ERR this cache keeps nothing on disk", "",
            "appendonly", "no"])
        sets = "".join(f"SET key{n} {n}\r\n" for n in range(5000))
        self.assertIn("errors: 0, replies: 5000", self.command("redis-cli", "--pipe", stdin=sets))
        self.assertEqual(self.command("redis-cli", "dbsize"), "5000\n")

        listener = self.enterContext(subprocess.Popen(
            ["redis-cli", "-p", str(self.port), "subscribe", "news"], stdout=subprocess.PIPE))
        self.addCleanup(listener.kill)
        until(lambda: self.command("redis-cli", "publish", "news", "hi") == "1\n", "a subscriber")
        self.assertEqual([listener.stdout.readline().strip() for _ in range(6)],
                         [b"subscribe", b"news", b"1", b"message", b"news", b"hi"])

    def test_redis_benchmark(self):
        client = self.start()
        for depth in ("1", "16"):
            client.ask("FLUSHALL")
            report = self.command("redis-benchmark", "-t", "ping,set,get,incr", "-n", "1600",
                                  "-P", depth, "--csv")
            self.assertEqual(re.findall(r'^"([A-Z_]+)"', report, re.M),
                             ["PING_INLINE", "PING_MBULK", "SET", "GET", "INCR"])
            self.assertEqual(client.ask("GET", "counter:__rand_int__"), b"1600")


class Keys(CacheTest):
    def test_keys_expire_at_their_time_and_not_before(self):
        client = self.start()
        replies = client.pipeline([
            ["SET", "brief", 1, "PX", 30], ["INCR", "brief"], ["PTTL", "brief"],
            ["SET", "brief", 5, "KEEPTTL"], ["SET", "long", 1, "EX", 1000], ["TTL", "long"],
            ["SET", "saved", 1, "PX", 30], ["PERSIST", "saved"], ["SET", "reset", 1, "PX", 30],
            ["SET", "reset", 2], ["TTL", "reset"], ["SET", "put off", 1, "PX", 30],
            ["EXPIRE", "put off", 1000]])
        self.assertEqual(replies[1:3] + replies[5:6] + replies[10:11], [2, 30, 1000, -1])
        until(lambda: client.ask("GET", "brief") is None, "the key to expire")
        until(lambda: client.ask("PTTL", "long") < 999_900, "time to pass")
        self.assertEqual(client.ask("EXISTS", "long", "saved", "reset", "put off"), 4)

    def test_numbers_never_wrap(self):
        client = self.start()
        for start, command in ((2 ** 62 - 1, "INCR"), (-2 ** 62, "DECR"), (2 ** 62, "INCR")):
            client.ask("SET", "n", start)
            self.assertRegex(client.ask(command, "n"), "^-ERR .*(overflow|out of range)")
            self.assertEqual(client.ask("GET", "n"), b"%d" % start)
        self.assertIn("overflow", client.ask("DECRBY", "m", -2 ** 62))

    def test_clients_at_once_lose_nothing_and_see_no_half_of_a_command(self):
        keys = [f"key{n}" for n in range(12)]

        def work(client):
            for _ in range(100):
                count = client.ask("INCR", "count")
                client.ask("MSET", *(word for key in keys for word in (key, count)))
                self.assertEqual(len(set(client.ask("MGET", *keys))), 1)

        client = self.start()
        with ThreadPoolExecutor(6) as pool:
            list(pool.map(work, [self.connect() for _ in range(6)]))
        self.assertEqual(client.ask("GET", "count"), b"600")

    def test_batches_are_atomic_under_simulated_schedules(self):
        done = self.heddle("test", "--seeds", "300", "--path", FOLDER,
                           ROOT / "tests/stress/batches.hd")
        self.assertIn("2 passed, 0 failed", done.stdout + done.stderr)

    def test_memory_is_bounded_and_what_is_used_stays(self):
        client = self.start("--memory", "1M", "--shards", "2")
        client.ask("SET", "used", "kept")
        for turn in range(200):
            client.pipeline([["SET", f"{turn}.{n}", "x" * 400] for n in range(40)])
            self.assertEqual(client.ask("GET", "used"), b"kept")
        info = client.info()
        self.assertTrue(0.99 * 2 ** 20 < int(info["used_memory"]) <= 2 ** 20, info)
        self.assertEqual(int(info["keys"]) + int(info["evicted_keys"]), 8001)
        self.assertEqual(client.ask("EXISTS", *(f"0.{n}" for n in range(40))), 0)
        self.assertRegex(client.ask("SET", "used", "x" * 2 ** 19), "^-OOM ")
        self.assertEqual((client.ask("GET", "used"), client.info()), (b"kept", info))

    def test_what_expires_is_dropped_unasked_as_the_metrics_show(self):
        client = self.start("--memory", "1M", host=["--metrics", "127.0.0.1:0"])
        client.pipeline([["SET", n, "x" * 1000] for n in range(2000)])
        evicted = int(client.info()["evicted_keys"])
        client.pipeline([["FLUSHALL"], ["SET", "k", "kept"],
                         *(["SET", n, n, "PX", 50] for n in range(1000))])
        names = ("cache_keys", "cache_used_bytes", "cache_evictions_total")
        until(lambda: list(map(self.daemon.metrics().get, names)) == [1, 133, evicted], "expiry")
        self.assertGreater(evicted, 1000)

    def test_the_reference_engine_runs_it(self):
        client = self.start(host=["--engine", "cek"])
        self.assertEqual(client.pipeline([["SET", "a", 1], ["INCR", "a"], ["MGET", "a", "b"]]),
                         ["+OK", 2, [b"2", None]])


class Channels(CacheTest):
    def test_each_subscriber_gets_each_message_in_order(self):
        publisher, listeners = self.start(), [self.connect() for _ in range(3)]
        for listener in listeners:
            self.assertEqual(listener.ask("SUBSCRIBE", "news"), [b"subscribe", b"news", 1])
        self.assertEqual(publisher.pipeline([["PUBLISH", "news", n] for n in range(500)]),
                         [3] * 500)
        self.assertEqual(publisher.ask("PUBLISH", "other", "x"), 0)
        for listener in listeners:
            listener.send(encode("UNSUBSCRIBE"))
            self.assertEqual([listener.reply() for _ in range(501)],
                             [[b"message", b"news", b"%d" % n] for n in range(500)]
                             + [[b"unsubscribe", b"news", 0]])
        self.assertEqual(publisher.ask("PUBLISH", "news", "x"), 0)

    def test_a_subscriber_is_kept_to_its_commands_and_forgotten_when_it_goes(self):
        publisher, listener = self.start(), self.connect()
        listener.ask("SUBSCRIBE", "news")
        self.assertRegex(listener.ask("SET", "a", 1), "^-ERR only SUBSCRIBE")
        self.assertIn("names of 1024 bytes", listener.ask("SUBSCRIBE", "x" * 1025))
        listener.send(encode("SUBSCRIBE", *range(10_000)))
        self.assertIn("10000 channels", [listener.reply() for _ in range(10_000)][-1])
        listener.close()
        until(lambda: publisher.ask("PUBLISH", "news", "x") == 0, "the subscriber to be forgotten")


class AsADaemon(CacheTest):
    def test_a_stop_finishes_the_request_in_progress_and_waits_for_no_idle_client(self):
        idle = self.start(host=["--drain", "100000"])
        busy, listener = self.connect(), self.connect()
        idle.ask("SET", "a", 1)
        listener.ask("SUBSCRIBE", "news")
        self.assertEqual(busy.send(encode("PING") + encode("GET", "a")[:-4]).reply(), "+PONG")
        self.daemon.signal(signal.SIGTERM)
        self.assertEqual((idle.rest(), listener.rest()), (b"", b""))
        self.assertEqual(busy.send(b"\na\r\n").rest(), b"$1\r\n1\r\n")
        self.assertEqual(self.daemon.wait(), 0)
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_a_reload_starts_empty_as_it_says(self):
        client = self.start()
        self.assertIn("nothing is kept on disk", self.daemon.logged("listening")["persistence"])
        client.ask("SET", "a", 1)
        self.daemon.signal(signal.SIGHUP)
        self.daemon.logged("reloaded")
        self.assertEqual(client.rest(), b"")
        self.assertIsNone(self.connect().ask("GET", "a"))

    def test_wrong_flags_are_named(self):
        for words, said in [(["--memory", "lots"], "`--memory` needs a size"),
                            (["--memory=99999999999G"], "not `99999999999G`"),
                            (["--shards", "0"], "from 1 to 256"), (["--listen"], "needs a value"),
                            (["--port", "1"], "unknown flag `--port`")]:
            done = self.heddle("run", FOLDER / "cache.hd", *words)
            self.assertEqual(done.returncode, 2)
            self.assertIn(said, done.stderr)

    def test_the_manual_has_every_command_and_every_flag_with_its_default(self):
        page = (ROOT / "docs/cache.md").read_text(encoding="utf-8")
        source = (FOLDER / "commands.hd").read_text(encoding="utf-8").partition("fun _planOf")[2]
        names = set(re.findall(r'case \("([A-Z]+)", ', source))
        listed = self.heddle("run", "--path", FOLDER, "-e", "import Commands; Commands.names")
        self.assertEqual(names, set(re.findall(r"\w+", listed.stdout)))
        self.assertEqual(names - set(re.findall(r"`([A-Z]+)", page)), set())
        flags = re.findall(r"^  (--\S+ \S+) .*\((.*)\)$",
                           self.heddle("run", FOLDER / "cache.hd", "--help").stdout, re.M)
        self.assertIn(("--memory SIZE", "256M"), flags)
        self.assertEqual(re.findall(r"^\| `(--.*?)` \| (\S+) \|", page, re.M), flags)
