"""The unit of a column: from its cells, its name, a column of units, the legend, or its values."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.series import Floats
from loadweave.scenarios.readers.tables.cells import Table, squeezed
from loadweave.scenarios.readers.tables.text import GUESSED_CODE_PAGE
from loadweave.scenarios.readers.timeseries.formats.glossary import variable_called
from loadweave.scenarios.readers.timeseries.layouts import Layout
from loadweave.scenarios.readers.timeseries.quantities import Quantity, Unit, words_of
from loadweave.scenarios.readers.timeseries.reading import (
    POWER,
    PRICE,
    SUN,
    TEMPERATURE,
    Options,
)

_UNIT_COLUMNS: Final = ("unit", "units", "uom", "unitofmeasure", "unitofmeasurement")
_FRACTION: Final = re.compile(
    r"(?i)(?:^|\bin |[(\[]|units?\W+)\s*"
    r"(?:(0[.,]0{0,2}1)|1/(10{1,3})|(tenths?|zehntel)|hundredths?)"
    r"(?![\d.,])\s*(?:of\s+(?:an?\s+)?|[*x×]\s*)?(.+)"
)
_MULTIPLE: Final = re.compile(r"(?i)(?:°|deg|[(\[])\s*[cfk]\s*[*x×]\s*(10{1,2})\b")
_PRECISION: Final = re.compile(r"(?i)accura|resol|precis|round|uncert|±")
_PHRASE: Final = re.compile(
    r"(?i)(?:\bin\s|[(\[:=,;\t]|\bunits?\s(?:is|are)?)\s*(?=([^()\[\]:,;\t]{1,40})"
    r"(?P<figure>[)\]]?\s*[:=,;\t]\s*-?\d)?)"
)
"""Where a unit may begin. Before a figure it is only that figure's, as in `Peak (kW): 5`."""
_OF_ALL: Final = re.compile(r"(?i)\b(units?|uom|values|data|readings|energy|einheit|werte)\b")
_DESIGNATOR: Final = re.compile(
    r"(?i:\b(hall|block|room|zone|building|wing|site|floor|plot|area|house|roof))[ -][CFK]\b"
)
"""A letter that names a place."""
_BEFORE_A_UNIT: Final = (
    r"[a-z]*te?mp[a-z]*|t|air|out[a-z]*|oat|amb[a-z]*|[a-z]*bulb|[a-z]?\d+m?|m|avg|average|mean|in"
)


def unit_named(quantity: Quantity, text: str) -> Unit | None:
    """With any factor, as in `0.1 °C` or `tenths of a kWh`."""
    unit = quantity.unit_in(text)
    return unit and _scaled(unit, _factor(quantity, text))


def unit_in_prose(quantity: Quantity, text: str) -> Unit | None:
    """A sentence's letters and figures are no units, so one counts only where it is introduced."""
    factor = _factor(quantity, text)
    if factor != 1 and (unit := quantity.unit_in(text)):
        return _scaled(unit, factor)
    phrases = (match[1] for match in _PHRASE.finditer(f":{text}") if not match["figure"])
    return next(filter(None, (_leading_unit(quantity, phrase) for phrase in phrases)), None)


def _leading_unit(quantity: Quantity, phrase: str) -> Unit | None:
    words, lead = words_of(phrase), r"((deg|grad)[a-z]*_)?"
    if quantity.name == PRICE:
        lead = r"([a-z]+_){0,2}" if re.search(r"(?i)/|\bper\b", phrase) else r"(?!)"
    for unit in quantity.units:
        match = re.match(rf"{lead}(?:{unit.spelling})(?=_|$)", words)
        if match and (len(match[0]) > 1 or len(words) == 1):
            is_ratio = quantity.name == POWER and "/" in phrase[: match.end() + 2]
            return None if is_ratio else unit
    return None


def _factor(quantity: Quantity, text: str) -> float:
    if _PRECISION.search(text):
        return 1
    if multiple := _MULTIPLE.search(text):
        return 1 / int(multiple[1])
    match = _FRACTION.search(text)
    if not match:
        return 1
    rest = re.split(r"[)\]]", match[4])[0]
    is_degree = quantity.name == TEMPERATURE and re.match(r"(?i)°|deg|grad", rest)
    if not is_degree and not _leading_unit(quantity, rest):
        return 1
    if match[1]:
        return float(match[1].replace(",", "."))
    return 1 / int(match[2]) if match[2] else 0.1 if match[3] else 0.01


def _scaled(unit: Unit, factor: float) -> Unit:
    if factor == 1:
        return unit
    name = f"{factor:g} {unit.name}"
    return replace(unit, name=name, scale=unit.scale * factor, zero=unit.zero / factor)


def unit_of(
    layout: Layout,
    quantity: Quantity,
    column: int,
    given: Unit | None,
    suffix: str,
    raw: Floats,
    options: Options,
    warnings: list[str],
) -> Unit:
    """`suffix` is what each cell ends in, and `raw` are the known numbers."""
    table = layout.table
    name, remedy = table.names[column], options.remedy("unit", quantity.name)
    stated = next(filter(None, _statements(layout, quantity, column, suffix, raw)), None)
    if given:
        # "C" does not gainsay tenths of a degree Celsius.
        if stated and stated.name.endswith(f"1 {given.name}"):
            return stated
        if stated and stated != given:
            warnings.append(
                f"The unit of {name} is {stated.name}, but {remedy} makes it {given.name}."
            )
        return given
    if not stated:
        return _guess(layout, quantity, column, raw, remedy, warnings)
    if table.encoding == GUESSED_CODE_PAGE and re.search(r"(?i)[^\0-\x7f€£] ?/ ?kwh", name):
        warnings.append(
            f"The file is not Unicode, so the sign in {name} is a guess. It was read as "
            f"{stated.name}; if that is wrong, set {remedy}."
        )
    return stated


def _statements(
    layout: Layout, quantity: Quantity, column: int, suffix: str, raw: Floats
) -> Iterator[Unit | None]:
    """The surest first. A lone letter in a name gives way to any other statement."""
    table, legend = layout.table, layout.legend
    name = _DESIGNATOR.sub(r"\1", table.names[column])
    by_name = unit_named(quantity, name)
    is_letter = by_name and not quantity.unit_in(
        re.sub(r"(?i)(?:^|(?<=\w)[ _])[cfkw](?![^ _])", "", name)
    )
    is_letter = is_letter and not re.search(r"(?i)deg(rees?)?[ _][cfk]", name)
    yield quantity.unit_in(suffix)
    yield None if is_letter else by_name
    yield unit_in_prose(quantity, legend.entries.get(column, ""))
    if layout.variable is not None:
        name = table.row(0)[layout.variable]
        yield from _in_columns(table, quantity, column)
        yield unit_named(quantity, _DESIGNATOR.sub(r"\1", name))
    yield None if is_letter else unit_named(quantity, layout.units.get(quantity.name, ""))
    yield from _in_columns(table, quantity, column)
    if not _is_stray(quantity, name):
        yield by_name
    if len(said := _in_remarks(layout, quantity)) == 1:
        yield said.pop()
    variable = variable_called(name)
    if variable and variable.quantity == quantity.name:
        # Joules that stay so low have been turned into watts, under the old name.
        is_converted = variable.unit == "J/m²" and raw.max(initial=0) <= quantity.possible[1]
        yield quantity.unit_in("W/m²" if is_converted else variable.unit)


def _in_columns(table: Table, quantity: Quantity, column: int) -> Iterator[Unit | None]:
    keys = [squeezed(name.rpartition(".")[2] if table.form else name) for name in table.names]
    own = keys[column]
    for names in ((f"{own}unit", f"{own}units"), _UNIT_COLUMNS):
        for beside in (c for c, key in enumerate(keys) if key in names):
            units = {unit_named(quantity, text) for text in set(table.texts(beside))} - {None}
            if len(units) > 1:
                raise InputError(
                    f"{table.file} has several units in {table.names[beside]}; keep one"
                )
            yield from units


def _in_remarks(layout: Layout, quantity: Quantity) -> set[Unit]:
    """Of lines that speak of this quantity, or of all values."""
    lines = (line for line in layout.legend.remarks if _speaks_of(quantity, line))
    return {unit for line in lines if (unit := unit_in_prose(quantity, line))}


def _speaks_of(quantity: Quantity, line: str) -> bool:
    if quantity.name == SUN:
        # Its units serve nothing else, but for other parts of the sun's light.
        is_other = re.search(rf"(^|_)({quantity.not_called})(_|$)", words_of(line))
        return bool(quantity.rank(line)) or not is_other
    subject = re.sub(r"(?i)\b[kmg]?wh?\b|s\b", "", line)
    return quantity.is_named(subject) or bool(_OF_ALL.search(line))


def _is_stray(quantity: Quantity, name: str) -> bool:
    """Whether an F may just as well name a place: after an unknown word, or before a last C."""
    unit, words = quantity.unit_in(name), words_of(name)
    if not unit or unit.name != "°F" or re.search(r"(?i)[(\[]\s*f\b|fahrenheit", name):
        return False
    if words.endswith("_c"):
        return True
    return not re.search(rf"(^|_)(({_BEFORE_A_UNIT}|deg|degrees?)_?f)(_|$)|^f$", words)


def _guess(
    layout: Layout, quantity: Quantity, column: int, raw: Floats, remedy: str, warnings: list[str]
) -> Unit:
    name, known = layout.table.names[column], {unit.name: unit for unit in quantity.units}
    said = [layout.legend.entries.get(column, ""), name]
    factor = min(_factor(quantity, text) for text in said)
    unit, raw = _scaled(known[quantity.usual], factor), raw * factor
    choices = f"set {remedy} to one of {', '.join(known)}"
    if not len(raw) or (quantity.name == SUN and not _in_remarks(layout, quantity)):
        return unit
    is_odd = quantity.name == POWER or (quantity.held and 0 < np.quantile(np.abs(raw), 0.9) < 2)
    if quantity.name == TEMPERATURE:
        is_odd = np.quantile(raw, 0.9) > 50
        is_place = _DESIGNATOR.search(name) or words_of(name).endswith("_c")
        if quantity.unit_in(name) == known["°F"] and (is_odd or not is_place):
            if not is_odd:
                warnings.append(f"The F in {name} was taken to mean °F. If not, {choices}.")
            return known["°F"]
        # Whole numbers of this size may also be tenths of a degree.
        if raw.min() > 215 and raw.max() < 330 and ((raw % 1).any() or quantity.unit_in(name)):
            unit, is_odd = known["K"], False
        choices += ", 0.1 °C" * bool(is_odd)
    if is_odd:
        raise InputError(
            f"{layout.table.file}: {name} states no unit, and its values run from {raw.min():g} "
            f"to {raw.max():g}; {choices}"
        )
    warnings.append(f"{name} states no unit, and was read as {unit.name}. If not, {choices}.")
    return unit
