"""What the tests of Nano and Remote share: programs in the background, and free ports."""

import socket
import subprocess
import tempfile
import time

from support import HEDDLE, HeddleTest

PATIENCE = 120


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.005)
    return result


def url_of(port):
    return f"tcp://127.0.0.1:{port}"


class Program(subprocess.Popen):
    """A program whose output goes to files, so that it never waits for the test."""

    def __init__(self, command, folder, **options):
        self.files = [tempfile.NamedTemporaryFile() for _ in range(2)]
        super().__init__(command, cwd=folder, stdin=subprocess.PIPE, bufsize=0,
                         stdout=self.files[0], stderr=self.files[1], **options)

    def said(self, stream=0):
        with open(self.files[stream].name, encoding="utf-8", errors="replace") as file:
            return file.read()

    def await_text(self, text):
        wait_until(lambda: self.poll() is not None or text in self.said(), f"{text} of {self.args}")
        assert text in self.said(), f"{self.args} ended without {text}: {self.said(1)}"

    def finish(self):
        """Ends its input, and gives its status, output and errors."""
        self.stdin.close()
        return self.wait(PATIENCE), self.said(), self.said(1)

    def dispose(self):
        self.kill()
        self.finish()
        for file in self.files:
            file.close()


class NanoTest(HeddleTest):
    def spawn(self, *command, **options):
        program = Program([str(word) for word in command], self.folder, **options)
        self.addCleanup(program.dispose)
        return program

    def start(self, text, *arguments, **options):
        return self.spawn(HEDDLE, "run", "-e", text, *arguments, **options)

    def free_port(self):
        """It stays reserved: a socket that is bound and does not listen lets only its like bind."""
        holder = self.enterContext(socket.socket())
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, True)
        holder.bind(("127.0.0.1", 0))
        return holder.getsockname()[1]

    def dial(self, port):
        def attempt():
            try:
                return socket.create_connection(("127.0.0.1", port), timeout=PATIENCE)
            except ConnectionRefusedError:
                return None
        return self.enterContext(wait_until(attempt, f"port {port}"))
