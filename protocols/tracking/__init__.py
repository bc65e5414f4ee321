"""What the protocols that follow a regulation signal share: a meter, a tick, and orders."""

from loadweave.protocols.tracking.controller import Tracker
from loadweave.protocols.tracking.messages import ORDER, SHARED
from loadweave.protocols.tracking.sender import Sender
from loadweave.protocols.tracking.settings import Tracking
from loadweave.protocols.tracking.theory import fill

__all__ = ["ORDER", "SHARED", "Sender", "Tracker", "Tracking", "fill"]
