"""The `[assumed]` table: what nodes are told at set-up, where that is not the truth."""

from typing import Annotated, Any, Final

from pydantic import AfterValidator

from loadweave.channels.profiles import PROFILES
from loadweave.channels.settings import DIRECTIONS, Channel, LinkSettings
from loadweave.des.distributions import Distribution, RandomNumber, constant
from loadweave.des.errors import InputError
from loadweave.des.settings import Settings, TemperatureDifference

_MOST_ERROR_C: Final = 50
_MOST_ERROR: Final = 9


def _plausible_shift(error_c: float) -> float:
    if abs(error_c) > _MOST_ERROR_C:
        raise ValueError(f"{error_c:g} °C is past the limit of ±{_MOST_ERROR_C} °C")
    return error_c


def _possible_share(error: Distribution) -> Distribution:
    if error.against:
        raise ValueError("it cannot be drawn against another key")
    if error.parameters[0] <= -1 or max(error.parameters) > _MOST_ERROR:
        raise ValueError(
            f"a relative error lies above -1 and up to {_MOST_ERROR}; write 10 % as 0.1"
        )
    return error


class AssumedChannel(LinkSettings):
    """A channel's keys. They need to make sense only together with the true channel's."""

    up: LinkSettings | None = None
    down: LinkSettings | None = None


class Assumed(Settings):
    channel: AssumedChannel | None = None
    temperature_error: Annotated[TemperatureDifference, AfterValidator(_plausible_shift)] = 0.0
    parameter_error: Annotated[RandomNumber, AfterValidator(_possible_share)] = constant(0)

    @property
    def misjudges_loads(self) -> bool:
        return any(self.parameter_error.parameters)

    @property
    def misjudges_site(self) -> bool:
        return bool(self.temperature_error) or self.misjudges_loads

    def told_channel(self, true: Channel) -> Channel:
        """The truth, but for the given keys. Each holds for every link that its table covers."""
        if self.channel is None:
            return true
        table, told = true.model_dump(exclude_none=True), self.channel.model_dump(exclude_none=True)
        for way in DIRECTIONS:
            table.setdefault(way, {})
        own = {way: told.pop(way, {}) for way in DIRECTIONS}
        _overrule(table, told)
        for way in DIRECTIONS:
            if own[way] and "links" in table:
                table[way].setdefault("links", [dict(link) for link in table["links"]])
            _overrule(table[way], own[way])
        try:
            return Channel.read({key: value for key, value in table.items() if value != {}})
        except InputError as error:
            raise InputError(f"assumed.channel: {error}") from None


def _overrule(table: dict[str, Any], told: dict[str, Any]) -> None:
    keys = set(told)
    if profile := PROFILES.get(told.get("profile", "")):
        keys |= {*profile.keys, *profile.selects}
    _forget(table, keys)
    table |= told


def _forget(table: dict[str, Any], keys: set[str]) -> None:
    for key in keys:
        table.pop(key, None)
    for inner in (*table.get("links", ()), *(table[way] for way in DIRECTIONS if way in table)):
        _forget(inner, keys)
