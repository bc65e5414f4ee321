"""Values of a fleet's keys that are possible, but more likely in another unit."""

from typing import Final

import numpy as np
from numpy.typing import NDArray

from loadweave.des.distributions import Distribution
from loadweave.des.series import Floats
from loadweave.loads.homes.presets import Appliance
from loadweave.loads.kind import Kind
from loadweave.scenarios.readers.fleet_keys import DURATION, TEMPERATURE, Key

_TYPICAL_KW: Final = 5.0


def implausible(kind: type[Kind], key: Key, values: Floats) -> NDArray[np.bool_]:
    """Which values are so far from the kind's default that their unit is probably another."""
    default, measure = kind.model_fields[key.name].default, key.measure
    if default is None and issubclass(kind, Appliance):
        default = kind.typical.get(key.name)
    if default is None and measure is TEMPERATURE and "setpoint" in kind.model_fields:
        default = kind.model_fields["setpoint"].default
    if isinstance(default, Distribution):
        default = default.quantile(np.array([0.5])).item()
    if measure.unit == "kW" and not default:
        default = _TYPICAL_KW
    if not isinstance(default, float) or measure is DURATION or not key.per_load:
        return np.zeros(len(values), np.bool_)
    if measure is TEMPERATURE:
        return (values > default + 25) | (values < default - 40)
    return (np.abs(values) > 50 * default) & (default > 0)
