"""The loading and losses of a solved feeder's lines and transformers."""

from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from loadweave.loads.grid.buses import bus_of

_RATED: Final = ("line.", "transformer.", "autotrans.")


class Branches:
    """The engine's `AllPctNorm` and `Losses` give the same, at the cost of a second pass."""

    def __init__(self, circuit: Any) -> None:
        self._circuit, element = circuit, circuit.ActiveCktElement
        nodes: list[int] = []
        in_series: list[bool] = []
        rated: list[tuple[int, float, str]] = []
        for name in circuit.PDElements.AllNames if circuit.PDElements.Count else ():
            circuit.SetActiveElement(name)
            count, is_rated = element.NumTerminals * element.NumConductors, False
            if in_use := element.Enabled:
                is_rated = name.lower().startswith(_RATED) and element.NormalAmps > 0
            for phase in range(element.NumPhases * is_rated):
                rated.append((len(nodes) + phase, element.NormalAmps, name))
            nodes += element.NodeRef.tolist() if in_use else [0] * count
            buses = set(map(bus_of, element.BusNames))
            in_series += [in_use and (len(buses) > 1 or is_rated)] * count
        self._nodes = np.array(nodes, np.int64) * in_series
        """For each conductor of each terminal. Ground is 0, and stands in for those of a shunt."""
        self._rated = np.array([conductor for conductor, _, _ in rated], np.int64)
        self._per_amp = np.array([1 / amps for _, amps, _ in rated])
        self._names = [name for _, _, name in rated]

    def read(self, volts: NDArray[np.complex128]) -> tuple[float, str, float]:
        """The highest share of a normal rating, whose that is, and all losses in kW.

        `volts` has ground first, and then the nodes in the engine's order.
        """
        if not len(self._nodes):
            return 0.0, "", 0.0
        amps = self._circuit.PDElements.AllCurrents.view(complex)
        losses_kw = float(np.einsum("i,i", volts[self._nodes].view(float), amps.view(float))) / 1000
        if not self._names:
            return 0.0, "", losses_kw
        loadings = np.abs(amps[self._rated]) * self._per_amp
        # Lines in a row carry the same current, so rounding must not choose among them.
        highest = int((loadings >= loadings.max() - 1e-6).argmax())
        return loadings.item(highest), self._names[highest], losses_kw
