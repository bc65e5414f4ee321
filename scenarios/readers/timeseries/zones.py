"""Time zones, as options and files name them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Final
from zoneinfo import ZoneInfo, available_timezones

from loadweave.des.errors import InputError

_HOURS: Final = (
    {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "JST": 9, "AEST": 10, "AEDT": 11}
    | {"EST": -5, "CST": -6, "MST": -7, "PST": -8, "AKST": -9, "HST": -10}
    | {"EDT": -4, "CDT": -5, "MDT": -6, "PDT": -7, "AKDT": -8}
    | {"BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3}
)
_WITH_SUMMER: Final = {
    **dict.fromkeys(("CET", "CET/CEST", "MEZ/MESZ"), "Europe/Brussels"),
    **dict.fromkeys(("EET", "EET/EEST"), "Europe/Athens"),
    **dict.fromkeys(("WET", "WET/WEST"), "Europe/Lisbon"),
    **dict.fromkeys(("EPT", "EST/EDT"), "America/New_York"),
    **dict.fromkeys(("CPT", "CST/CDT"), "America/Chicago"),
    **dict.fromkeys(("MPT", "MST/MDT"), "America/Denver"),
    **dict.fromkeys(("PPT", "PST/PDT"), "America/Los_Angeles"),
}
_OFFSET: Final = re.compile(r"(?:UTC|GMT)? ?([-+]) ?(\d\d?(?:\.[27]?5)?)(?::?([0-5]\d))?(?:H|HRS)?")
# A dash between spaces may also part two phrases of a title, so the number must end the phrase.
_OFFSET_WITHIN: Final = (
    r"(?:UTC|GMT) ?[-+−–](?: (?=[\d:.]+h?(?:[)\]]|$)))?\d\d?(?::?\d\d|\.[27]?5)?(?:h|hrs)?"
)
_NAMES: Final = "|".join(sorted({*_HOURS, *_WITH_SUMMER} - {"Z"}, key=len, reverse=True))
_WITHIN: Final = re.compile(
    rf"(?<![a-z])({_OFFSET_WITHIN}|{_NAMES}|Etc/GMT[-+]\d+|"
    r"(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[\w/]+)(?![a-z])",
    re.I,
)
_RUN_ON: Final = re.compile(
    r"(?i:(?<=gmt|utc)(?=interval|time|date|hour|period)|(?<=time|date|hour|tamp)(?=gmt|utc))"
    r"|(?<=[a-z])(?=GMT|UTC)"
)
"""Where a name has no space beside its zone, as in GMTIntervalEnd."""


def fixed_offset(text: str) -> timedelta | None:
    """Of `Z`, `-07:00`, `UTC+5.5` or `CEST`."""
    text = text.strip().upper().replace("−", "-").replace("–", "-")
    if text in _HOURS:
        return timedelta(hours=_HOURS[text])
    if (match := _OFFSET.fullmatch(text)) and float(match[2]) <= 14:
        return int(f"{match[1]}1") * timedelta(hours=float(match[2]), minutes=int(match[3] or 0))
    return None


def parse_zone(name: str) -> tzinfo:
    name = _WITH_SUMMER.get(name.strip().upper(), name.strip())
    if (offset := fixed_offset(name)) is not None:
        return timezone(offset) if offset else UTC
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        spelt = name.lower().replace(" ", "_")
        if known := [key for key in available_timezones() if key.lower() == spelt]:
            return ZoneInfo(known[0])
    raise InputError(
        f'unknown time zone {name!r}; give a name such as "America/Chicago" or "UTC", '
        'or an offset such as "UTC-6"'
    )


def zone_within(text: str) -> tzinfo | None:
    """The zone that a column's name mentions, as in `MTU (CET/CEST)` or `time_utc`."""
    text = _RUN_ON.sub(" ", text)
    try:
        return parse_zone(match[1]) if (match := _WITHIN.search(text)) else None
    except InputError:
        return None


def standard_offset(zone: tzinfo, year: int) -> timedelta:
    return min(zone.utcoffset(datetime(year, month, 1)) or timedelta() for month in (1, 7))
