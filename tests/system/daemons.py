"""What the tests of `heddle serve` share: a daemon to start, signal, read and ask."""

import http.client
import os
import re
import subprocess
import threading
import time

from support import HEDDLE, ROOT, HeddleTest

PATIENCE = 60
TSAN_OPTIONS = f"{os.environ.get('TSAN_OPTIONS', '')} suppressions={ROOT}/tests/system/daemons.supp"
FIELD = r'([\w.-]+)=("(?:[^"\\]|\\.)*"|[^\s"]+)'

# `/wait` is answered once the file `go` exists, and `/crash` makes the main process fail.
SERVER = """
var (crashed, crash) = Sched.promise();
fun awaitFile() { if (File.exists("go")) () else { Time.sleep(5); awaitFile() } }
fun answer(request) {
  switch (request.path) {
    case "/wait" ->
      finally(fun() { Log.info("waiting", []); awaitFile() }, fun() { Log.info("cleaned up", []) })
    case "/crash" -> crash(Ok(()))
    case "/fail" -> error("a bad request")
    case _ -> ()
  };
  Http.text(200, "VERSION")
}
Sched.race([fun() { Http.serve("127.0.0.1:0", answer) },
            fun() { Sched.await(crashed); error("boom") }])
"""


def server(version):
    return SERVER.replace("VERSION", version)


def until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what() if callable(what) else what}")
        time.sleep(0.005)
    return found


def fields_of(line):
    """The fields of a log line, or None if it is not one."""
    if not re.fullmatch(rf"time=\S+ level=\w+(?: {FIELD})+", line):
        return None
    return {name: value.strip('"') for name, value in re.findall(FIELD, line)}


def connect(address):
    return http.client.HTTPConnection(address, timeout=PATIENCE)


def get(address, path="/"):
    connection = connect(address)
    try:
        connection.request("GET", path)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()
    finally:
        connection.close()


class Daemon:
    def __init__(self, folder, arguments, env, **options):
        self.process = subprocess.Popen(
            [HEDDLE, "serve", *arguments], cwd=folder,
            env={**os.environ, "TSAN_OPTIONS": TSAN_OPTIONS, **env},
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
            encoding="utf-8", errors="replace", **options)
        self.lines = []
        self.entries = {}
        self.reader = threading.Thread(target=self.read)
        self.reader.start()

    def read(self):
        for line in self.process.stdout:
            self.lines.append(line.rstrip("\n"))
            if fields := fields_of(self.lines[-1]):
                self.entries.setdefault(fields["message"], []).append(fields)

    def text(self):
        return "\n".join(self.lines[-40:])

    def logged(self, message, count=1):
        """Waits for the line with this message that is the `count`th, and gives its fields."""
        def is_there():
            is_over = not self.reader.is_alive()
            if len(self.entries.get(message, [])) >= count:
                return True
            assert not is_over, f"the daemon ended without {message!r}:\n{self.text()}"
            return False
        until(is_there, lambda: f"{message!r} in:\n{self.text()}")
        return self.entries[message][count - 1]

    @property
    def address(self):
        return self.logged("ready")["addresses"].split(",")[0]

    def ask(self, path):
        return get(self.logged("starting")["metrics"], path)

    def metrics(self):
        rows = [line.rsplit(" ", 1) for line in self.ask("/metrics")[1].splitlines()]
        return {name: float(value) for name, value in rows if not name.startswith("#")}

    def signal(self, number):
        self.process.send_signal(number)

    def wait(self):
        status = self.process.wait(PATIENCE)
        self.reader.join()
        return status

    def stop(self):
        self.process.terminate()
        return self.wait()


class DaemonTest(HeddleTest):
    def serve(self, program, *flags, env=None, **options):
        self.rewrite(program)
        daemon = Daemon(self.folder, [*flags, "app.hd"], env or {}, **options)
        self.addCleanup(self.dispose, daemon)
        return daemon

    def rewrite(self, program):
        self.write("app.new", program).replace(self.folder / "app.hd")

    def dispose(self, daemon):
        daemon.process.kill()
        daemon.wait()
        daemon.process.stdout.close()
        self.assertNotRegex("\n".join(daemon.lines), "Sanitizer|runtime error")
