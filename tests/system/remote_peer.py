"""A peer of Remote over tcp, written from docs/remote-protocol.md, with no nanomsg or libcbor."""

import io
import random
import select
import socket
import struct
import time
from typing import NamedTuple

PATIENCE = 120
CALLER, LISTENER = bytes.fromhex("0053500000300000"), bytes.fromhex("0053500000310000")
REQUEST = bytes.fromhex("80000000")
PART = 65536


def head(major, number):
    if number < 24:
        return bytes([major << 5 | number])
    power = next(power for power in range(4) if number < 1 << (8 << power))
    return bytes([major << 5 | 24 + power]) + number.to_bytes(1 << power, "big")


def encode(value):
    match value:
        case bool(): return head(7, 20 + value)
        case int(): return head(0, value) if value >= 0 else head(1, -1 - value)
        case float(): return b"\xfb" + struct.pack(">d", value)
        case bytes(): return head(2, len(value)) + value
        case str(): return head(3, len(value.encode())) + value.encode()
        case dict(): return head(5, len(value)) + sequence(*sum(value.items(), ()))
        case _: return head(4, len(value)) + sequence(*value)


def sequence(*values):
    return b"".join(map(encode, values))


def read_item(stream):
    major, number = divmod(stream.read(1)[0], 32)
    if (major, number) == (7, 27):
        return struct.unpack(">d", stream.read(8))[0]
    if number >= 24:
        number = int.from_bytes(stream.read(1 << number - 24), "big")
    match major:
        case 0: return number
        case 1: return -1 - number
        case 2: return stream.read(number)
        case 3: return stream.read(number).decode()
        case 4: return [read_item(stream) for _ in range(number)]
        case 5: return {read_item(stream): read_item(stream) for _ in range(number)}
        case _: return {(7, 20): False, (7, 21): True}[major, number]


def items(data):
    stream = io.BytesIO(data)
    return [read_item(stream) for _ in iter(lambda: stream.tell() < len(data), False)]


class Frame(NamedTuple):
    session: int
    kind: str
    number: int = 0
    ack: int = 0
    credit: int = 0
    payload: bytes = b""
    version: int = 1

    def __bytes__(self):
        return encode(["heddle", self.version, *self[:-1]])


class Connection:
    def __init__(self, connected, is_caller):
        self.socket = connected
        connected.settimeout(PATIENCE)
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        connected.sendall(CALLER if is_caller else LISTENER)
        assert self.read(8) == (LISTENER if is_caller else CALLER)

    def read(self, count):
        data = b""
        while len(data) < count:
            if not (more := self.socket.recv(count - len(data))):
                raise ConnectionResetError
            data += more
        return data

    def send(self, frame):
        data = REQUEST + bytes(frame)
        self.socket.sendall(len(data).to_bytes(8, "big") + data)

    def receive(self, timeout=PATIENCE):
        if not select.select([self.socket], [], [], timeout)[0]:
            return None
        data = self.read(int.from_bytes(self.read(8), "big"))
        [[magic, version, *fields]] = items(data.removeprefix(REQUEST))
        assert magic == "heddle"
        return Frame(*fields, version)


class Closed(Exception):
    """The other end's farewell is the argument."""


class Link:
    """One end of a link. It loses a share of the frames that go either way, if it is told to."""

    def __init__(self, connection, hello=None, loss=0.0):
        self.connection, self.is_caller, self.is_open = connection, hello is not None, not hello
        self.chance, self.loss = random.Random(1), loss
        self.frames, self.cursor, self.acked, self.credit = [], 0, 0, 0
        self.count, self.parts, self.inbox, self.asked = 0, b"", [], None
        self.deadline = time.monotonic() + PATIENCE
        if self.is_caller:
            self.session, self.hello = random.randrange(1, 1 << 62), hello
        else:
            first = connection.receive()
            assert first.kind == "Hello", first
            self.session, [self.hello] = first.session, items(first.payload)
            self.hear(first)

    def say(self, kind, payload=b""):
        numbers = (0, 0, 0) if kind in ("Close", "Gone") else (
            self.cursor, self.count, self.count + 8)
        if self.chance.random() >= self.loss:
            self.connection.send(Frame(self.session, kind, *numbers, payload))

    def next_frame(self):
        assert time.monotonic() < self.deadline, "the link has made no progress"
        frame = self.connection.receive(0.01)
        is_ours = frame and frame.session == self.session
        return frame if is_ours and self.chance.random() >= self.loss else None

    def hear(self, frame):
        if frame.kind == "Close":
            raise Closed(*items(frame.payload))
        assert frame.kind != "Gone"
        self.is_open = True
        self.acked, self.credit = max(self.acked, frame.ack), max(self.credit, frame.credit)
        self.cursor = self.acked if frame.kind == "Again" else max(self.cursor, self.acked)
        if frame.number > self.count:
            if self.asked != self.count or frame.kind == "Beat":
                self.say("Again")
            self.asked = self.count
            return
        if frame.number == self.count and frame.kind in ("Data", "Part"):
            self.count += 1
            self.parts += frame.payload
            if frame.kind == "Data":
                self.inbox.append(self.parts)
                self.parts = b""
        if frame.kind != "Ack":
            self.say("Ack")

    def step(self):
        while self.cursor < min(len(self.frames), self.credit):
            self.say(*self.frames[self.cursor])
            self.cursor += 1
        if frame := self.next_frame():
            self.hear(frame)
        elif self.is_caller:
            self.asked = None
            self.say(*(("Beat",) if self.is_open else ("Hello", encode(self.hello))))

    def send(self, message):
        while len(message) > PART:
            self.frames.append(("Part", message[:PART]))
            message = message[PART:]
        self.frames.append(("Data", message))

    def receive(self):
        while not self.inbox:
            self.step()
        return items(self.inbox.pop(0))

    def farewell(self):
        """Goes on until the other end closes, answers that, and gives its farewell."""
        try:
            while True:
                self.step()
        except Closed as closed:
            self.loss = 0
            self.close(["Done", 0]) if self.is_caller else self.say("Gone")
            return closed.args[0]

    def close(self, farewell):
        try:
            self.say("Close", encode(farewell))
            while not (frame := self.next_frame()) or frame.kind != (
                    "Gone" if self.is_caller else "Close"):
                if bool(frame) != self.is_caller:
                    self.say("Close", encode(farewell))
            if not self.is_caller:
                self.say("Gone")
        except ConnectionError:
            pass  # the other end has heard, and has left


def sink(link, batches):
    first = 0
    for batch in [*batches, []]:
        link.send(sequence([first, len(batch)], *batch))
        first += len(batch)
    return link.farewell()


def source(link):
    values = []
    while True:
        (first, count), *batch = link.receive()
        assert (first, count) == (len(values), len(batch))
        if not count:
            link.close(["Done", first])
            return values
        values += batch


def work(link, function):
    link.send(encode(1))
    try:
        while True:
            (first, count), *batch = link.receive()
            link.send(sequence([first, count, 1, "Nothing"], *map(function, batch)))
    except Closed:
        link.say("Gone")


def ask(link, first, batch):
    """Gives the results of a job, and its failure."""
    link.send(sequence([first, len(batch)], *batch))
    results, failure = [], "Nothing"
    while len(results) < len(batch) and failure == "Nothing":
        (job, count, _, failure), *more = link.receive()
        assert (job, count) == (first, len(more))
        results += more
    return results, failure
