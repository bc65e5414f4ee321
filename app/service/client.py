"""A client with deadlines and safe retries, and a runner that seats any controller behind it."""

import os
import secrets
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from itertools import count
from math import ceil
from typing import Any, Final, Self

import msgpack
import zmq

from loadweave.channels.messages import ALL
from loadweave.des.errors import InputError
from loadweave.des.findings import Summary
from loadweave.protocols.base import Controller, Setup
from loadweave.protocols.host import Host
from loadweave.scenarios.schema.overrides import plain
from loadweave.service.keys import read_key
from loadweave.service.limits import REQUEST_BYTES
from loadweave.service.wire import VERSION, Reply, ServiceError

DEFAULT_ADDRESS: Final = "tcp://127.0.0.1:5555"

KeyFile = str | os.PathLike[str] | None


class Client:
    """One session at a time. Each method returns the service's reply as a dictionary.

    An unanswered request is sent again after `retry_s`, and then at doubling intervals. It keeps
    its id, so it is carried out at most once. After `timeout_s` comes a `TimeoutError`; the same
    call then takes up the same request. A refusal raises `ServiceError`.
    """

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
        self._unanswered: tuple[int, dict[str, Any]] | None = None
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

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        """Give up the session's place, without waiting long for a service that is gone."""
        if self._session:
            self.timeout_s = min(self.timeout_s, 1.0)
            with suppress(TimeoutError, ServiceError):
                self.close()
        self._socket.close()

    def open(
        self,
        scenario: str | None = None,
        overrides: Mapping[str, Any] | None = None,
        seed: int | None = None,
        *,
        pace: float | None = None,
    ) -> Reply:
        if self._session:
            raise InputError("this client has a session open; close it first")
        fields = {"scenario": scenario, "set": plain(overrides), "seed": seed, "pace": pace}
        reply = self._call({"op": "open", "version": VERSION, "token": self._token, **fields})
        self._session, self._token = reply["session"], secrets.token_urlsafe(24)
        return reply

    def step(
        self, until: int | None, send: Iterable[tuple[int | str, bytes]] = (), wake: bool = False
    ) -> Reply:
        """Send each payload to a node or to "all", and run until a time in microseconds."""
        sends = [{"to": "all" if to == ALL else to, "payload": payload} for to, payload in send]
        return self._call(
            {"op": "step", "session": self._session, "send": sends, "until": until, "wake": wake}
        )

    def close(self) -> Reply:
        """End the session. The reply has the `summary` of the run up to its present time."""
        reply = self._call({"op": "close", "session": self._session})
        self._session = None
        return reply

    def _call(self, request: dict[str, Any]) -> Reply:
        if self._unanswered and self._unanswered[1] == request:
            request_id = self._unanswered[0]
        elif self._unanswered and request["op"] == "step":
            raise InputError("the last request timed out and may have run; repeat it, or close")
        else:
            request_id = next(self._ids)
        frame = self._pack({"id": request_id, **request})
        if len(frame) > REQUEST_BYTES:
            raise ServiceError("too-large", f"the request is over {REQUEST_BYTES} bytes; split it")

        self._unanswered = request_id, request
        deadline, wait_s = time.monotonic() + self.timeout_s, self.retry_s
        while (left_s := deadline - time.monotonic()) > 0:
            with suppress(zmq.Again):
                self._socket.send(frame)
            if reply := self._receive(request_id, min(wait_s, left_s)):
                self._unanswered = None
                if not reply["ok"]:
                    if reply["error"] == "unknown-session":
                        self._session = None
                    raise ServiceError(reply["error"], reply["detail"])
                return reply
            wait_s *= 2
        raise TimeoutError(
            f"{self.address} did not answer {request['op']} within timeout_s = {self.timeout_s:g}. "
            "It may be down, still at work, or refusing our key."
        )

    def _receive(self, request_id: int, wait_s: float) -> Reply | None:
        """Replies to the retries of earlier requests are passed over."""
        if (wait_ms := ceil(wait_s * 1000)) != self._waiting_ms:
            self._socket.rcvtimeo = self._waiting_ms = wait_ms
        try:
            while (reply := msgpack.unpackb(self._socket.recv()))["id"] != request_id:
                pass
        except zmq.Again:
            return None
        return dict(reply)

    def run(
        self,
        controller: Controller,
        scenario: str | None = None,
        overrides: Mapping[str, Any] | None = None,
        seed: int | None = None,
        *,
        pace: float | None = None,
    ) -> Summary:
        """Seat a controller as `loadweave.run` would, for a whole run. Return the summary."""
        opened = self.open(scenario, overrides, seed, pace=pace)
        setup = Setup(opened["loads"], opened["terms"], opened["end"], opened["seed"])
        host = Host(controller, setup, [range(*down) for down in opened.get("crashes", ())])
        sends: list[tuple[int, bytes]] = []
        while True:
            reply = self.step(min(host.due, opened["end"]), sends, wake=True)
            inbox = reply["inbox"]
            while reply["more"]:
                reply = self.step(reply["time"], wake=True)
                inbox += reply["inbox"]
            if reply["done"]:
                summary: Summary = self.close()["summary"]
                return summary
            sends = host.run(reply["time"], [(m["from"], m["time"], m["payload"]) for m in inbox])


def _packable(value: object) -> object:
    """What `loadweave.run` takes and msgpack does not, such as NumPy's numbers and dates."""
    return value.isoformat() if isinstance(value, date) else plain(value)
