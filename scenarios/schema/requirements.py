"""Requirements on a summary, such as `peak_kw <= 175` or `peak_kw < baseline_peak_kw`."""

import operator
import re
from dataclasses import dataclass
from math import isfinite
from typing import Final

from loadweave.des.errors import InputError, suggest
from loadweave.des.findings import Summary

_RELATIONS: Final = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
}
_KEY: Final = r"[A-Za-z_][A-Za-z0-9_]*"
_NUMBER: Final = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_FORM: Final = re.compile(rf"({_KEY})\s*({'|'.join(_RELATIONS)})\s*(?:({_NUMBER})|({_KEY}))")


@dataclass(frozen=True)
class Requirement:
    key: str
    relation: str
    limit: float | str
    """A number, or another key."""

    @classmethod
    def parse(cls, text: str) -> "Requirement":
        match = _FORM.fullmatch(text.strip())
        if not match or (match[3] and not isfinite(float(match[3]))):
            raise InputError(
                f"cannot read the requirement {text!r}; write a key, one of "
                f"{' '.join(_RELATIONS)}, and a number or another key, as in 'peak_kw <= 175'"
            )
        return cls(match[1], match[2], match[4] or float(match[3]))

    def __str__(self) -> str:
        limit = self.limit if isinstance(self.limit, str) else f"{self.limit:.12g}"
        return f"{self.key} {self.relation} {limit}"

    def holds(self, summary: Summary) -> bool:
        """A figure that the run could not give, which is None, meets no requirement."""
        value = self._number(summary, self.key)
        limit = self._number(summary, self.limit) if isinstance(self.limit, str) else self.limit
        return value is not None and limit is not None and _RELATIONS[self.relation](value, limit)

    def verdict(self, summary: Summary) -> Summary:
        met = self.holds(summary)
        return {"requirement": str(self), "value": summary[self.key], "met": bool(met)}

    def _number(self, summary: Summary, key: str) -> float | None:
        if key not in summary:
            raise InputError(f"require: the summary has no key {key!r}; {suggest(key, summary)}")
        if isinstance(summary[key], str):
            raise InputError(f"require: {key!r} is a text, and cannot be compared with a number")
        value: float | None = summary[key]
        return value
