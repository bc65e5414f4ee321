"""The timing of a round: its guard time, slots, and leads that grow when messages prove late."""

from loadweave.protocols.timing.leads import LEAD_MESSAGES, Ahead, Leads, follow_lead
from loadweave.protocols.timing.settings import Guarded
from loadweave.protocols.timing.spread import Legs, Spreading, Turns, slot_us

__all__ = [
    "LEAD_MESSAGES",
    "Ahead",
    "Guarded",
    "Leads",
    "Legs",
    "Spreading",
    "Turns",
    "follow_lead",
    "slot_us",
]
