"""A plug-in as it was written for Loadweave 0.1.0. It stays as it is."""

from loadweave import CONTROLLER, MessageType, Protocol

MINUTE_US = 60_000_000
RUNNING = MessageType(1, "running", "load", MessageType.unsigned("progress", 8))
STOP = MessageType(2, "stop", "controller", code_bits=1)


class Agent:
    """Runs in each load, and sees only that load and its port."""

    def __init__(self, load, port):
        self.load, self.port = load, port
        port.every(MINUTE_US, self.report)
        port.on(STOP, lambda sender: load.switch(False))

    def report(self, now):
        if self.load.on:
            progress = min(max(self.load.output(now), 0), 1)
            self.port.send(CONTROLLER, RUNNING, round(255 * progress))


class Controller:
    """Knows the set-up, and whatever reaches its port."""

    def __init__(self, port, setup):
        self.port, self.setup, self.heard = port, setup, {}
        port.on(RUNNING, self.hear)
        port.every(MINUTE_US, self.decide)

    def hear(self, sender, progress):
        self.heard[sender] = progress

    def decide(self, now):
        room_kw = self.setup.terms["cap_kw"]
        for node in sorted(self.heard, key=self.heard.get):
            room_kw -= self.setup.loads[node]["rated_kw"]
            if room_kw < 0:
                self.port.send(node, STOP)
        self.heard.clear()


class Quota(Protocol):
    name = "pinned-quota"
    messages = (RUNNING, STOP)
    cap_kw: float = 170

    def commission(self, site, channel):
        return {"cap_kw": self.cap_kw}

    def agent(self, load, port, setup):
        return Agent(load, port)

    def controller(self):
        return Controller
