"""A load's request. An order grants it, and silence denies it."""

from typing import Final

from loadweave.channels.messages import MessageType, flag
from loadweave.protocols.delivery import confirmed
from loadweave.protocols.tracking import ORDER, SHARED

REQUEST: Final = MessageType(3, "request", "load", flag("on"))
MESSAGES: Final = (*SHARED, REQUEST, *confirmed(ORDER, REQUEST))
