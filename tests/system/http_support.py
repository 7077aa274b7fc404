"""A Heddle HTTP server on a free port of loopback, and a client that sends any bytes."""

import contextlib
import os
import resource
import socket
import subprocess
from pathlib import Path
from typing import NamedTuple

from daemons import PATIENCE, until
from support import HEDDLE, ROOT, HeddleTest


def request(path="/", *headers, method="GET", body=b"", version="1.1"):
    lines = [f"{method} {path} HTTP/{version}", "Host: test", *headers]
    if body:
        lines.append(f"Content-Length: {len(body)}")
    return "\r\n".join([*lines, "", ""]).encode() + body


class Reply(NamedTuple):
    status: int
    headers: list
    body: bytes

    def header(self, name):
        return [value for other, value in self.headers if other.lower() == name]


class Client:
    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        self.input = self.socket.makefile("rb")

    def close(self):
        self.input.close()
        self.socket.close()

    def send(self, data):
        self.socket.sendall(data)
        return self

    def head(self):
        first = self.input.readline()
        assert first.startswith(b"HTTP/1.1 "), first
        lines = iter(lambda: self.input.readline().decode().removesuffix("\r\n"), "")
        return Reply(int(first.split()[1]), [tuple(line.split(": ", 1)) for line in lines], b"")

    def chunk(self):
        data = self.input.read(int(self.input.readline(), 16))
        assert self.input.read(2) == b"\r\n"
        return data

    def reply(self):
        head = self.head()
        if head.header("transfer-encoding") == ["chunked"]:
            return head._replace(body=b"".join(iter(self.chunk, b"")))
        return head._replace(body=self.input.read(int(*head.header("content-length"))))

    def ask(self, *arguments, **options):
        return self.send(request(*arguments, **options)).reply()

    def rest(self):
        """All that comes until the server closes the connection."""
        return self.input.read()


class HttpTest(HeddleTest):
    def start(self, *command, files=None):
        """Starts `heddle`, with so many descriptors at most."""
        def limit():
            resource.setrlimit(resource.RLIMIT_NOFILE, (files, files))

        self.log_file = self.folder / "log"
        with self.log_file.open("w") as log:
            self.server = self.enterContext(subprocess.Popen(
                [HEDDLE, *command], cwd=self.folder, stdout=subprocess.PIPE, stderr=log,
                preexec_fn=limit if files else None))
        self.addCleanup(self.server.kill)

    def serve(self, *flags, command="run", files=None, **limits):
        self.start(command, "--workers", "2", *flags, ROOT / "tests/system/http_server.hd",
                   *(f"{name}={value}" for name, value in limits.items()), files=files)
        self.port = int(self.server.stdout.readline() or self.fail(self.log()))

    def url(self, path):
        return f"http://127.0.0.1:{self.port}{path}"

    def connect(self):
        return self.enterContext(contextlib.closing(Client(self.port)))

    def ask(self, *arguments, **options):
        with contextlib.closing(Client(self.port)) as client:
            return client.ask(*arguments, **options)

    def log(self):
        return self.log_file.read_text(errors="replace")

    def await_log(self, text, count=1):
        until(lambda: self.log().count(text) >= count or self.server.poll() is not None,
              f"{text!r} in the log")
        self.assertGreaterEqual(self.log().count(text), count, self.log())

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.server.pid}/fd"))

    def cpu_seconds(self):
        fields = Path(f"/proc/{self.server.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
