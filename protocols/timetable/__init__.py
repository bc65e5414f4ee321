"""Peak shaving by timetable: each load holds its plan for the next three quarters of an hour."""

from loadweave.protocols.timetable.controller import TimetableController
from loadweave.protocols.timetable.protocol import Timetable

__all__ = ["Timetable", "TimetableController"]
