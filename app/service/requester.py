"""A client's socket: deadlines, safe retries, and pings that tell slow from dead."""

import os
import secrets
import time
from contextlib import suppress
from datetime import date
from itertools import count
from math import ceil
from typing import Final, NamedTuple

import msgpack
import zmq

from loadweave.des.errors import InputError
from loadweave.scenarios.schema.overrides import plain
from loadweave.service.keys import read_key
from loadweave.service.limits import REQUEST_BYTES
from loadweave.service.wire import Reply, ServiceError

DEFAULT_ADDRESS: Final = "tcp://127.0.0.1:5555"

_QUICKEST_PING_S: Final = 0.05

KeyFile = str | os.PathLike[str] | None


class _Request(NamedTuple):
    id: int
    op: str
    contents: bytes
    """Packed, since to Python 1, 1.0 and True are equal, and a list may change after the call."""


class Requester:
    """Has one request under way at a time."""

    def __init__(
        self,
        address: str | None = None,
        *,
        timeout_s: float = 60.0,
        retry_s: float = 5.0,
        key: KeyFile = None,
        server_key: KeyFile = None,
    ) -> None:
        self.address = address or os.environ.get("LOADWEAVE_ADDRESS") or DEFAULT_ADDRESS
        self.timeout_s, self.retry_s = timeout_s, retry_s
        self._ids = count(1)
        self._session: str | None = None
        self._token = secrets.token_urlsafe(24)
        self._unanswered: _Request | None = None
        self._patient = True
        self._waiting_ms = -1
        self._pack = msgpack.Packer(default=_packable).pack
        if (key is None) != (server_key is None):
            raise InputError(
                "give both key, our own secret, and server_key, the service's public key"
            )
        keys = (read_key(key, secret=True), read_key(server_key)) if key and server_key else None

        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.DEALER)
        self._socket = socket
        socket.linger, socket.sndtimeo, socket.ipv6 = 0, 0, "[" in self.address
        if keys:
            socket.curve_secretkey, socket.curve_serverkey = keys
            socket.curve_publickey = zmq.curve_public(keys[0])
        try:
            socket.connect(self.address)
        except zmq.ZMQError as error:
            socket.close()
            raise InputError(f"cannot connect to {self.address!r}: {error.strerror}") from None

    def _abandon_open(self) -> None:
        """Free the place that an unanswered `open` may have taken, and wait for nothing."""
        self._post(self._pack({"id": next(self._ids), "op": "close", "token": self._token}))
        self._unanswered, self._token = None, secrets.token_urlsafe(24)

    def _call(self, request: Reply, **extra: object) -> Reply:
        pending, contents = self._unanswered, self._pack(request)
        if not pending or pending.contents != contents:
            if pending and request["op"] == "step":
                raise InputError("the last request timed out and may have run; repeat it, or close")
            pending = _Request(next(self._ids), request["op"], contents)
        frame = self._pack({"id": pending.id, **request, **extra})
        if len(frame) > REQUEST_BYTES:
            raise ServiceError("too-large", f"the request is over {REQUEST_BYTES} bytes; split it")

        self._unanswered = pending
        reply = self._await(pending, frame)
        self._unanswered = None
        if not reply["ok"]:
            if reply["error"] == "unknown-session":
                self._session = None
            raise ServiceError(reply["error"], reply["detail"])
        return reply

    def _await(self, request: _Request, frame: bytes) -> Reply:
        """Replies to the retries of earlier requests are passed over."""
        now, wait_s = time.monotonic(), self.retry_s
        ping_s = max(min(self.timeout_s / 4, self.retry_s), _QUICKEST_PING_S)
        deadline, send_at, ping_at = now + self.timeout_s, now, now + ping_s
        while now < deadline:
            if now >= send_at:
                self._post(frame)
                send_at, wait_s = now + wait_s, 2 * wait_s
            if now >= ping_at:
                ping = {"op": "ping", "session": self._session, "token": self._token}
                self._post(self._pack({"id": next(self._ids), **ping}))
                ping_at = now + ping_s
            reply = self._receive(min(deadline, send_at, ping_at) - now)
            now = time.monotonic()
            if reply.get("id") == request.id:
                return reply
            if self._patient and request.id in reply.get("waiting", ()):
                deadline, send_at = now + self.timeout_s, now + max(wait_s / 2, 2 * ping_s)
        raise TimeoutError(
            f"{self.address} gave no sign of {request.op} for timeout_s = {self.timeout_s:g}. "
            "It may be down, suspended, or refusing our key."
        )

    def _post(self, frame: bytes) -> None:
        with suppress(zmq.Again):
            self._socket.send(frame)

    def _receive(self, wait_s: float) -> Reply:
        """Empty if nothing came."""
        if (wait_ms := ceil(wait_s * 1000)) != self._waiting_ms:
            self._socket.rcvtimeo = self._waiting_ms = wait_ms
        try:
            reply: Reply = msgpack.unpackb(self._socket.recv())
        except zmq.Again:
            return {}
        return reply


def _packable(value: object) -> object:
    """What `loadweave.run` takes and msgpack does not, such as NumPy's numbers and dates."""
    return value.isoformat() if isinstance(value, date) else plain(value)
