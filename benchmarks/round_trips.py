"""Lock-step round trips with the service, beside bare REQ/REP between two processes."""

import json
import multiprocessing
import subprocess
import sys
import time
from multiprocessing.connection import Connection

import msgpack
import zmq

import loadweave

TRIPS = 5000
TURNS = 5


def echo(parent: Connection) -> None:
    socket = zmq.Context().socket(zmq.REP)
    socket.bind("tcp://127.0.0.1:*")
    parent.send(socket.getsockopt_string(zmq.LAST_ENDPOINT))
    while True:
        socket.send(msgpack.packb(msgpack.unpackb(socket.recv())))


def bare_rate(address: str, session: str | None = None) -> float:
    """The same small client speaks to the echo and, given a session, to the service."""
    with zmq.Context.instance().socket(zmq.REQ) as socket:
        socket.connect(address)
        began = time.perf_counter()
        for trip in range(2, TRIPS + 2):
            socket.send(
                msgpack.packb({"op": "step", "id": trip, "session": session, "until": trip * 10**6})
            )
            assert msgpack.unpackb(socket.recv()).get("ok", True)
        return TRIPS / (time.perf_counter() - began)


def service_rates(address: str) -> tuple[float, float]:
    with loadweave.Client(address) as client:
        with_req = bare_rate(address, client.open()["session"])
    with loadweave.Client(address) as client:
        client.open()
        began = time.perf_counter()
        for trip in range(TRIPS):
            client.step(trip * 10**6)
        return with_req, TRIPS / (time.perf_counter() - began)


if __name__ == "__main__":
    ours, theirs = multiprocessing.Pipe()
    multiprocessing.Process(target=echo, args=(theirs,), daemon=True).start()
    echo_address = ours.recv()
    command = [sys.executable, "-m", "loadweave", "serve", "peak-shaving", "--json"]
    command += ["--bind", "tcp://127.0.0.1:*", "--max-sessions", str(2 * TURNS)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as service:
        try:
            assert service.stdout
            address = json.loads(service.stdout.readline())["address"]
            turns = [(bare_rate(echo_address), *service_rates(address)) for _ in range(TURNS)]
        finally:
            service.terminate()
    bare, *served = (max(rates) for rates in zip(*turns, strict=True))
    print(f"\nRound trips a second, best of {TURNS}; each steps 50 loads by one second")
    print(f"{'bare REQ/REP':28}{bare:8.0f}")
    for name, rate in zip(
        ("the service, from REQ", "the service, from Client"), served, strict=True
    ):
        print(f"{name:28}{rate:8.0f}{rate / bare:8.2f}")
