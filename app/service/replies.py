"""A session's recent replies, so that a retried request is answered and not carried out again."""

from loadweave.service.limits import Limits
from loadweave.service.wire import Close, ServiceError, Step


class Replies:
    def __init__(self, limits: Limits) -> None:
        self.latest: int | None = None
        """The id of the last step that was carried out."""
        self._limits = limits
        self._stored: dict[int, tuple[bytes, bytes]] = {}
        self._bytes = 0

    def recall(self, request_id: int, request: Step | Close) -> bytes | None:
        """The stored reply, or None if the id is new."""
        if self.latest is None or request_id > self.latest:
            return None
        if request_id not in self._stored:
            raise ServiceError(
                "out-of-order",
                f"ids must rise: the latest was {self.latest}, and we keep none for {request_id}",
            )
        fingerprint, reply = self._stored[request_id]
        if not isinstance(request, Step) or request.fingerprint() != fingerprint:
            raise ServiceError(
                "out-of-order",
                f"the id {request_id} belongs to a step with other contents. A retry must ask the "
                f"same, and a new request needs an id over {self.latest}",
            )
        return reply

    def store(self, request_id: int, request: Step, reply: bytes) -> None:
        """The latest is kept whatever its size."""
        stored, limits = self._stored, self._limits
        while stored and (
            len(stored) >= limits.stored_replies or self._bytes > limits.stored_bytes
        ):
            self._bytes -= len(stored.pop(next(iter(stored)))[1])
        stored[request_id], self.latest = (request.fingerprint(), reply), request_id
        self._bytes += len(reply)
