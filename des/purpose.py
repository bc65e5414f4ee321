"""What a protocol says that it is for. A run is judged by it, beside its baseline."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Purpose:
    lowers: tuple[str, ...] = ("peak_kw", "std_kw", "energy_kwh", "energy_cost", "carbon_kg")
    """Keys of the summary. A gain over the baseline in any one of them is a benefit."""
    delivers: str | None = None
    """Or the key of a share that has no baseline, such as that of the offered energy."""
    benefit: str | None = None
    """The key of the one share that sums up its gain. By default, the fall in one of `lowers`."""
    switching: float = 2.0
    """How many times as often as the baseline it may switch."""
    peak_rise: float = 0.05
    """The share by which it may raise the peak."""
    energy_rise: float = 0.05
    """The same for the fleet's energy."""
    out_of_band: float = 0.0
    """A share of the time that it may spend out of band, beyond the usual slack."""
    control_from_us: int = 0
    """When its first messages can have taken effect."""
    foresees: str | None = None
    """What it was given that rests on the whole run's weather, such as "The cap"."""
