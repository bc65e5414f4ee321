"""The service without its sockets: requests in, replies out, and a fair turn for each session."""

import secrets
import time
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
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
from loadweave.service.seat import Answer, Seat
from loadweave.service.session import FloodError, Session, Work
from loadweave.service.wire import Close, Open, Ping, Reply, ServiceError, Step

_REMEMBERED: Final = 256
"""Sessions that have ended, whose last reply a client may still ask for."""
_POLL_S: Final = 0.005

_NO_ID: Final = 2**64
"""Of a close that the service makes itself. It is over any id that msgpack can hold."""
_T = TypeVar("_T")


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
        self.records = False
        """Whether each result has a record, with all that its controller sent."""
        self.lost: list[int] = []
        """The runs whose results could not be made, or that `on_result` failed to keep."""
        self._offer, self._limits, self._pace, self._wall = offer, limits or Limits(), pace, wall
        self._seats: dict[str, Seat] = {}
        self._ended: dict[str, Seat] = {}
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
            if isinstance(request, Open):
                key = self._admit(request_id, request)
            else:
                key = request.session or self._key_of(getattr(request, "token", None))
            seat = self._seats.get(key)
            if isinstance(request, Ping):
                waiting = [entry[0] for entry in seat.queue if entry[0] != _NO_ID] if seat else []
                answer(self._pack({"id": request_id, "ok": True, "waiting": waiting}))
            elif not seat:
                answer(self._last_reply(key, request_id, request))
            elif len(seat.queue) >= QUEUED_REQUESTS:
                raise ServiceError("limit", f"{QUEUED_REQUESTS} requests are waiting already")
            else:
                seat.abandoned |= isinstance(request, Close) and not request.session
                seat.queue.append((request_id, request, answer))
        except ServiceError as error:
            answer(self._pack({"id": request_id, **error.reply()}))

    def work(self) -> float:
        """Give each session one slice. Return the seconds until there is more to do."""
        now, pause_s = self._wall(), self._limits.idle_s
        for key, seat in list(self._seats.items()):
            if not seat.queue and now - seat.active_at > self._limits.idle_s:
                _dismiss(seat, f"it expired after {self._limits.idle_s:g} s without a request")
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
        """Conclude every open session, and refuse what is waiting."""
        for key, seat in list(self._seats.items()):
            if isinstance(seat.waits_for, Future):
                wait([seat.waits_for])
                self._serve(key, seat, self._wall())
        for key, seat in list(self._seats.items()):
            if seat.session:
                with suppress(Exception):  # It is logged, and the other sessions must go on.
                    self._conclude(seat)
            refusal = ServiceError("shutting-down", seat.with_save_error("the service is stopping"))
            for request_id, _, answer in seat.queue:
                if request_id != _NO_ID:
                    answer(self._pack({"id": request_id, **refusal.reply()}))
            seat.queue.clear()
            self._end(key, seat, "the service stopped")
        self._threads.shutdown()

    def _key_of(self, token: str | None) -> str:
        """Empty if no open session has this token."""
        seats = self._seats.items() if token else ()
        return next((key for key, seat in seats if seat.opened_by.token == token), "")

    def _admit(self, request_id: int, request: Open) -> str:
        if key := self._key_of(request.token):
            if field := request.contradicts(self._seats[key].opened_by):
                raise ServiceError(
                    "bad-request",
                    f"this token's session was opened with another {field}; "
                    "a new run needs a new token",
                )
            self._seats[key].release()
            return key
        most = self._limits.sessions
        leaving = sum(seat.abandoned for seat in self._seats.values())
        if len(self._seats) - min(leaving, most) >= most:
            raise ServiceError("limit", f"all {most} sessions are taken; try later")
        key, replies = secrets.token_urlsafe(24), Replies(self._limits)
        self._seats[key] = Seat(next(self._numbers), request, request_id, replies, self._wall())
        return key

    def _last_reply(self, key: str, request_id: int, request: Open | Step | Close) -> bytes:
        """Of a session that has ended, only a retried close is still answered."""
        seat = self._ended.get(key)
        if seat and seat.farewell and seat.farewell[0] == request_id and isinstance(request, Close):
            return seat.farewell[1]
        detail = f"this session has ended: {seat.ended}" if seat else "there is no such session"
        reply: bytes = self._pack(
            {"id": request_id, **ServiceError("unknown-session", detail).reply()}
        )
        return reply

    def _serve(self, key: str, seat: Seat, now: float) -> None:
        request_id, request, answer = seat.queue[0]
        if not seat.ready(now):
            return
        ends, said_id = isinstance(request, Close), None if request_id == _NO_ID else request_id
        try:
            if seat.work is None:
                if not isinstance(request, Open) and (
                    stored := seat.replies.recall(request_id, request)
                ):
                    seat.queue.popleft()
                    seat.active_at = now
                    answer(stored)
                    return
                seat.work = self._carry_out(key, seat, request)
            seat.waits_for = next(seat.work)
            return
        except StopIteration as finished:
            reply = self._pack({"id": said_id, "ok": True, **finished.value})
            if isinstance(request, Step):
                seat.replies.store(request_id, request, reply)
            elif ends:
                seat.farewell = request_id, reply
            reason = seat.ended or "it was closed"
        except Exception as error:
            refusal = _as_refusal(error, seat)
            reason = refusal.detail
            told = ServiceError(refusal.code, seat.with_save_error(reason))
            reply = self._pack({"id": said_id, **told.reply()})
            ends = refusal is not error or seat.session is None or isinstance(error, FloodError)
        seat.queue.popleft()
        seat.work, seat.waits_for, seat.active_at = None, 0.0, self._wall()
        answer(reply)
        if ends:
            self._end(key, seat, reason)

    def _carry_out(self, key: str, seat: Seat, request: Open | Step | Close) -> Work:
        if isinstance(request, Step):
            return self._step(seat, request)
        return self._open(key, seat, request) if isinstance(request, Open) else self._close(seat)

    def _open(self, key: str, seat: Seat, request: Open) -> Work:
        def build() -> Session:
            scenario = self._offer.scenario(request, self._limits)
            pace = request.pace or self._pace
            return Session(scenario, pace, self._limits, self._wall, self.records)

        if seat.session is None:
            seat.session = yield from self._in_thread(build)
            self.on_open(seat.number, seat.session)
            name = seat.session.run.scenario.name
            log.info("opened", run=seat.number, scenario=name, sim_time_s=0)
        last_id = seat.first_id if seat.replies.latest is None else seat.replies.latest
        return {"session": key, "run": seat.number, "last_id": last_id, **seat.session.greeting()}

    def _step(self, seat: Seat, request: Step) -> Work:
        assert seat.session
        try:
            return (yield from seat.session.step(request))
        except FloodError:
            yield from self._close(seat)
            raise

    def _close(self, seat: Seat) -> Work:
        return (yield from self._in_thread(lambda: self._conclude(seat)))

    def _conclude(self, seat: Seat) -> Reply:
        assert seat.session
        whole = seat.session.simulation.done
        try:
            result = seat.session.close()
        except Exception as error:
            self._lose(seat, error)
            raise
        if result is None:
            return {"summary": {}, "done": False, "warnings": [], "requirements": []}
        reply = {
            "summary": result.summary,
            "done": whole,
            "warnings": result.warnings,
            "requirements": result.requirements,
        }
        try:
            self.on_result(seat.number, result, whole)
        except Exception as error:  # The client still gets its summary.
            told = self._lose(seat, error)
            reply |= {"save_error": told, "warnings": [*result.warnings, told]}
        return reply

    def _lose(self, seat: Seat, error: Exception) -> str:
        foreseen = isinstance(error, InputError | OSError)
        trace = {} if foreseen else {"exc_info": error}
        log.error("could not save", run=seat.number, cause=str(error), **trace)
        self.lost.append(seat.number)
        cause = error if foreseen else "its log has the cause"
        seat.save_error = wire.sendable(f"The service could not save this run's result: {cause}")
        return seat.save_error

    def _in_thread(self, task: Callable[[], _T]) -> Generator[Future[Any], None, _T]:
        future = self._threads.submit(task)
        yield future
        return future.result()

    def _keep_pace(self, key: str, seat: Seat, session: Session) -> bool:
        try:
            return session.keep_pace()
        except FloodError as error:
            _dismiss(seat, error.detail)
        except Exception as error:
            self._end(key, seat, _as_refusal(error, seat).detail)
        return True

    def _end(self, key: str, seat: Seat, reason: str) -> None:
        time_s = seat.session.simulation.clock.now / 1e6 if seat.session else 0
        log.info("ended", run=seat.number, reason=reason, sim_time_s=time_s)
        seat.session, seat.ended = None, seat.with_save_error(reason)
        seat.replies = Replies(self._limits)
        self._ended[key] = self._seats.pop(key)
        if len(self._ended) > _REMEMBERED:
            del self._ended[next(iter(self._ended))]
        while seat.queue:
            request_id, request, answer = seat.queue.popleft()
            answer(self._last_reply(key, request_id, request))


def _dismiss(seat: Seat, reason: str) -> None:
    """Close a session that has no request waiting, as its client would."""
    seat.ended = reason
    seat.queue.append((_NO_ID, Close(None), lambda reply: None))


def _as_refusal(error: Exception, seat: Seat) -> ServiceError:
    """Any error but a refusal leaves the run unsound, and ends its session. Others go on."""
    if isinstance(error, ServiceError):
        return error
    if isinstance(error, InputError):
        return ServiceError("bad-scenario", str(error))
    if isinstance(error, MemoryError):
        return ServiceError("limit", f"the run needs too much memory: {error}")
    log.error("session failed", run=seat.number, exc_info=error)
    return ServiceError("failed", "the run failed inside the service; its log has the cause")
