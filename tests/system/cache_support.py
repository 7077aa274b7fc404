"""The cache under `heddle serve` on a free port of loopback, and a client that sends any bytes."""

import contextlib
import os
import socket
from pathlib import Path

from daemons import PATIENCE, Daemon, DaemonTest
from support import ROOT

FOLDER = ROOT / "services/cache"


def encode(*words):
    words = [word if isinstance(word, bytes) else str(word).encode() for word in words]
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in words)


class Client:
    """A reply is bytes, an int, None, a list, or a status or an error as a str with its sign."""

    def __init__(self, address, window=None):
        self.socket = socket.socket(socket.AF_UNIX if isinstance(address, str) else socket.AF_INET)
        if window:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, window)
        self.socket.settimeout(PATIENCE)
        self.input = self.socket.makefile("rb")
        try:
            self.socket.connect(address)
        except OSError:
            self.close()
            raise

    def close(self):
        self.input.close()
        self.socket.close()

    def send(self, data):
        self.socket.sendall(data)
        return self

    def reply(self):
        line = self.input.readline()
        assert line.endswith(b"\r\n"), line
        kind, text = line[:1], line[1:-2]
        if kind == b":":
            return int(text)
        if kind == b"*":
            return [self.reply() for _ in range(int(text))]
        if kind == b"$":
            return None if int(text) < 0 else self.input.read(int(text) + 2)[:-2]
        return line[:-2].decode(errors="replace")

    def ask(self, *words):
        return self.send(encode(*words)).reply()

    def pipeline(self, requests):
        self.send(b"".join(encode(*words) for words in requests))
        return [self.reply() for _ in requests]

    def info(self):
        return dict(line.split(":") for line in self.ask("INFO").decode().splitlines()[1:])

    def rest(self):
        """All that comes until the server closes the connection."""
        return self.input.read()


class CacheTest(DaemonTest):
    def start(self, *flags, host=(), **options):
        self.daemon = Daemon(
            self.folder,
            ["--workers", "2", *host, FOLDER / "cache.hd", "--listen", "127.0.0.1:0", *flags],
            {}, **options)
        self.addCleanup(self.dispose, self.daemon)
        self.addCleanup(lambda: self.assertNotIn("level=error", self.daemon.text()))
        self.port = int(self.daemon.address.rpartition(":")[2])
        return self.connect()

    def connect(self, **options):
        return self.enterContext(contextlib.closing(Client(("127.0.0.1", self.port), **options)))

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.daemon.process.pid}/fd"))

    def cpu_seconds(self):
        stat = Path(f"/proc/{self.daemon.process.pid}/stat").read_text()
        return sum(map(int, stat.rpartition(")")[2].split()[11:13])) / os.sysconf("SC_CLK_TCK")
