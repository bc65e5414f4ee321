"""The service without its sockets: requests in, replies out, and a fair turn for each session."""

import secrets
import time
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Final, TypeVar

import msgpack

from loadweave.des.errors import InputError
from loadweave.des.log import log
from loadweave.scenarios.runs.result import Result
from loadweave.service import wire
from loadweave.service.limits import QUEUED_REQUESTS, Limits
from loadweave.service.offer import Offer
from loadweave.service.replies import Replies
from loadweave.service.session import Session, Work
from loadweave.service.wire import Close, Open, Reply, ServiceError, Step

_REMEMBERED: Final = 256
"""Sessions that have ended, whose last reply a client may still ask for."""
_POLL_S: Final = 0.005

Answer = Callable[[bytes], object]
_T = TypeVar("_T")


@dataclass
class _Seat:
    """A session with its requests, of which the first is under way."""

    number: int
    """Public, unlike the session's id: it names the run in logs, results and the stream."""
    token: str | None
    replies: Replies
    active_at: float
    session: Session | None = None
    queue: deque[tuple[int, Open | Step | Close, Answer]] = field(default_factory=deque)
    work: Work | None = None
    waits_for: float | Future[Any] = 0.0
    """What `work` last yielded: a wall-clock time, or a task in a thread."""
    greeting: Reply | None = None
    farewell: tuple[int, bytes] | None = None
    """The id of the close, and its reply."""
    ended: str | None = None

    def ready(self, now: float) -> bool:
        due = self.waits_for
        return due.done() if isinstance(due, Future) else due <= now


class Desk:
    """Steps run here in slices. Opening and closing cannot be sliced, and run in threads."""

    def __init__(
        self,
        offer: Offer,
        limits: Limits | None = None,
        pace: float | None = None,
        wall: Callable[[], float] = time.monotonic,
    ) -> None:
        self.on_open: Callable[[int, Session], object] = lambda number, session: None
        self.on_result: Callable[[int, Result, bool], object] = lambda number, result, whole: None
        """Called from a thread with the run's number, its result, and whether it is whole."""
        self._offer, self._limits, self._pace, self._wall = offer, limits or Limits(), pace, wall
        self._seats: dict[str, _Seat] = {}
        self._ended: dict[str, _Seat] = {}
        self._numbers = count(1)
        self._threads = ThreadPoolExecutor(self._limits.sessions)
        self._pack = msgpack.Packer().pack

    @property
    def busy(self) -> bool:
        """Whether a client is waiting for us, and not we for it."""
        return any(seat.queue for seat in self._seats.values())

    def submit(self, frame: bytes, answer: Answer) -> None:
        """Take a request. `answer` is called with its reply, now or from a later `work`."""
        request_id = None
        try:
            request_id, fields = wire.unpack(frame)
            request = wire.parse(fields)
            key = self._admit(request) if isinstance(request, Open) else request.session
            if not (seat := self._seats.get(key)):
                answer(self._last_reply(key, request_id))
            elif len(seat.queue) >= QUEUED_REQUESTS:
                raise ServiceError("limit", f"{QUEUED_REQUESTS} requests are waiting already")
            else:
                seat.queue.append((request_id, request, answer))
        except ServiceError as error:
            answer(self._pack({"id": request_id, **error.reply()}))

    def work(self) -> float:
        """Give each session one slice. Return the seconds until there is more to do."""
        now, pause_s = self._wall(), self._limits.idle_s
        for key, seat in list(self._seats.items()):
            if not seat.queue and now - seat.active_at > self._limits.idle_s:
                seat.ended = f"it expired after {self._limits.idle_s:g} s without a request"
                seat.queue.append((2**64 - 1, Close(key), lambda reply: None))
            if seat.queue:
                self._serve(key, seat, now)
            elif seat.session and seat.session.pace:
                level = self._keep_pace(key, seat, seat.session)
                pause_s = min(pause_s, _POLL_S if level else 0)
            if seat.queue:
                due = seat.waits_for
                pause_s = min(pause_s, _POLL_S if isinstance(due, Future) else max(due - now, 0))
        return pause_s

    def shut_down(self) -> None:
        """Refuse what is waiting, and conclude every open session."""
        stopping = ServiceError("shutting-down", "the service is stopping").reply()
        for key, seat in list(self._seats.items()):
            if isinstance(seat.waits_for, Future):
                wait([seat.waits_for])
                self._serve(key, seat, self._wall())
            for request_id, _, answer in seat.queue:
                answer(self._pack({"id": request_id, **stopping}))
            seat.queue.clear()
        for key, seat in list(self._seats.items()):
            try:
                self._conclude(seat)
            except Exception as error:
                log.error("could not conclude", run=seat.number, cause=str(error))
            self._end(key, seat, "the service stopped")
        self._threads.shutdown()

    def _admit(self, request: Open) -> str:
        for key, seat in self._seats.items():
            if request.token and seat.token == request.token:
                return key
        if len(self._seats) >= self._limits.sessions:
            raise ServiceError(
                "limit", f"all {self._limits.sessions} sessions are taken; try later"
            )
        key, replies = secrets.token_urlsafe(24), Replies(self._limits)
        self._seats[key] = _Seat(next(self._numbers), request.token, replies, self._wall())
        return key

    def _last_reply(self, key: str, request_id: int) -> bytes:
        """Of a session that has ended, only a retried close is still answered."""
        seat = self._ended.get(key)
        if seat and seat.farewell and seat.farewell[0] == request_id:
            return seat.farewell[1]
        detail = f"this session has ended: {seat.ended}" if seat else "there is no such session"
        reply: bytes = self._pack(
            {"id": request_id, **ServiceError("unknown-session", detail).reply()}
        )
        return reply

    def _serve(self, key: str, seat: _Seat, now: float) -> None:
        request_id, request, answer = seat.queue[0]
        if not seat.ready(now):
            return
        ends = isinstance(request, Close)
        try:
            if seat.work is None:
                if not isinstance(request, Open) and (stored := seat.replies.recall(request_id)):
                    seat.queue.popleft()
                    seat.active_at = now
                    answer(stored)
                    return
                seat.work = self._carry_out(key, seat, request)
            seat.waits_for = next(seat.work)
            return
        except StopIteration as finished:
            reply = self._pack({"id": request_id, "ok": True, **finished.value})
            if isinstance(request, Step):
                seat.replies.store(request_id, reply)
            elif ends:
                seat.farewell = request_id, reply
            reason = seat.ended or "it was closed"
        except Exception as error:
            refusal = _as_refusal(error, seat)
            reply, reason = self._pack({"id": request_id, **refusal.reply()}), refusal.detail
            ends = refusal is not error or seat.session is None
        seat.queue.popleft()
        seat.work, seat.waits_for, seat.active_at = None, 0.0, self._wall()
        answer(reply)
        if ends:
            self._end(key, seat, reason)

    def _carry_out(self, key: str, seat: _Seat, request: Open | Step | Close) -> Work:
        if isinstance(request, Step):
            assert seat.session
            return seat.session.step(request)
        return self._open(key, seat, request) if isinstance(request, Open) else self._close(seat)

    def _open(self, key: str, seat: _Seat, request: Open) -> Work:
        def build() -> Session:
            scenario = self._offer.scenario(request, self._limits)
            return Session(scenario, request.pace or self._pace, self._limits, self._wall)

        if seat.greeting is None:
            seat.session = session = yield from self._in_thread(build)
            seat.greeting = {"session": key, "run": seat.number, **session.greeting()}
            self.on_open(seat.number, session)
            log.info("opened", run=seat.number, scenario=session.run.scenario.name, sim_time_s=0)
        return seat.greeting

    def _close(self, seat: _Seat) -> Work:
        return (yield from self._in_thread(lambda: self._conclude(seat)))

    def _conclude(self, seat: _Seat) -> Reply:
        assert seat.session
        whole, result = seat.session.simulation.done, seat.session.close()
        if result is None:
            return {"summary": {}, "done": False, "warnings": [], "requirements": []}
        self.on_result(seat.number, result, whole)
        return {
            "summary": result.summary,
            "done": whole,
            "warnings": result.warnings,
            "requirements": result.requirements,
        }

    def _in_thread(self, task: Callable[[], _T]) -> Generator[Future[Any], None, _T]:
        future = self._threads.submit(task)
        yield future
        return future.result()

    def _keep_pace(self, key: str, seat: _Seat, session: Session) -> bool:
        try:
            return session.keep_pace()
        except Exception as error:
            self._end(key, seat, _as_refusal(error, seat).detail)
            return True

    def _end(self, key: str, seat: _Seat, reason: str) -> None:
        time_s = seat.session.simulation.clock.now / 1e6 if seat.session else 0
        log.info("ended", run=seat.number, reason=reason, sim_time_s=time_s)
        seat.session, seat.greeting, seat.ended = None, None, reason
        seat.replies = Replies(self._limits)
        self._ended[key] = self._seats.pop(key)
        if len(self._ended) > _REMEMBERED:
            del self._ended[next(iter(self._ended))]
        while seat.queue:
            request_id, _, answer = seat.queue.popleft()
            answer(self._last_reply(key, request_id))


def _as_refusal(error: Exception, seat: _Seat) -> ServiceError:
    """Any error but a refusal leaves the run unsound, and ends its session. Others go on."""
    if isinstance(error, ServiceError):
        return error
    if isinstance(error, InputError):
        return ServiceError("bad-scenario", str(error))
    if isinstance(error, MemoryError):
        return ServiceError("limit", f"the run needs too much memory: {error}")
    log.error("session failed", run=seat.number, exc_info=error)
    return ServiceError("failed", "the run failed inside the service; its log has the cause")
