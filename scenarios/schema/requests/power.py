"""A power that is given in kW, or in per cent of the baseline."""

from typing import Annotated, Any, NamedTuple

from pydantic import PlainSerializer, PlainValidator

from loadweave.channels.script import PERCENT
from loadweave.des.units import LARGEST, SMALLEST


class Power(NamedTuple):
    amount: float
    is_share: bool

    def kw(self, baseline_kw: float) -> float:
        return self.amount * baseline_kw if self.is_share else self.amount


def not_too_small(amount: float) -> float:
    """Figures are shares of what was asked, and would overflow."""
    if amount < SMALLEST:
        raise ValueError(f"{amount:g} is under the limit of {SMALLEST:g}")
    return amount


def _read(value: Any) -> Power:
    if type(value) in (int, float) and 0 < value < LARGEST:
        return Power(not_too_small(float(value)), False)
    if (
        isinstance(value, str)
        and (match := PERCENT.fullmatch(value))
        and 0 < float(match[1]) <= 100
    ):
        return Power(float(match[1]) / 100, True)
    raise ValueError(
        f'expected kW above zero, or a share of the baseline up to "100%"; got {value!r}'
    )


def _write(power: Power) -> float | str:
    if not power.is_share:
        return power.amount
    return f"{100 * power.amount:.9f}".rstrip("0").removesuffix(".") + "%"


PowerOrShare = Annotated[Power, PlainValidator(_read), PlainSerializer(_write)]
