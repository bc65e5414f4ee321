"""Parses JSON and JSON lines, within limits. Numbers stay text, as in any other table."""

import json
import re
from pathlib import Path
from typing import Any, Final

from loadweave.des.errors import InputError
from loadweave.scenarios.readers.tables.text import check_cells

DEEPEST: Final = 32
_CELLS_IN_A_CONTAINER: Final = 2
"""A list or an object takes more memory than a value."""
_SURELY: Final = re.compile(r"""\s*+(\[\s*+)?\{\s*+["'}]|\s*+\[\s*+(\[|$)""")
_PERHAPS: Final = re.compile(r'\s*\[\s*["\]\d-]')
"""A log's line may begin with its time in brackets."""
_BETWEEN: Final = re.compile(r"[\s,\x1e]*")
_REMARKS: Final = re.compile(r"(?:\s*(?://|#).*\n){1,40}+")
_PREFIX: Final = re.compile(r'(?m)^[^{\n,;"]{1,200} (?=\{")')
_PREFIXED: Final = re.compile(r'\s*+[^{\n,;"]{0,199}[^{\s,;"\[] \{".*\}[ \t]*\n')
"""As `mosquitto_sub -v` and event streams write."""
_SPARE_COMMA: Final = re.compile(r'("(?:[^"\\]++|\\.?)*+"?)|,(?=\s*+[\]}])')
_ESCAPE: Final = re.compile(
    r"(?i)\\\\|\\ud[89ab][\da-f]{2}\\ud[c-f][\da-f]{2}|(\\ud[89a-f][\da-f]{2}|\\u0000)"
)
_DECODER: Final = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)


def parse_documents(text: str, path: Path, most_cells: int) -> tuple[list[Any], list[int]] | None:
    """The values that follow each other in a text, and their first lines. None if it is no JSON."""
    text = _bare(text)
    is_sure = bool(_SURELY.match(text))
    if not is_sure and not _PERHAPS.match(text):
        return None
    containers = text.count("{") + text.count("[")
    check_cells(text.count(",") + _CELLS_IN_A_CONTAINER * containers, path, most_cells)
    if "\\u" in text:
        # Half of a surrogate pair is legal JSON, but no text that can be printed or hashed.
        text = _ESCAPE.sub(lambda escape: r"\ufffd" if escape[1] else escape[0], text)
    documents, lines, line, counted, end = [], [], 1, 0, 0
    is_mended = not is_sure
    try:
        while (begin := _skip(text, end)) < len(text):
            line, counted = line + text.count("\n", counted, begin), begin
            try:
                document, end = _DECODER.raw_decode(text, begin)
            except json.JSONDecodeError:
                if is_mended:
                    raise
                text, is_mended = _SPARE_COMMA.sub(lambda match: match[1] or " ", text), True
                document, end = _DECODER.raw_decode(text, begin)
            documents.append(document)
            lines.append(line)
    except RecursionError:
        raise too_deep(path) from None
    except json.JSONDecodeError as error:
        if not is_sure and (documents or "," not in text[: error.pos]):
            return None
        is_cut = not text[error.pos :].strip() or error.msg.startswith("Unterminated")
        remedy = "It is cut short; fetch it again, or remove the unfinished record"
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: this is no valid JSON "
            f"({error.msg.removesuffix(' at')}). {remedy if is_cut else 'Mend or remove that line'}"
        ) from None
    return documents, lines


def _bare(text: str) -> str:
    """Without remarks before it, or a topic before each line's record. Lines keep their numbers."""
    if (remarks := _REMARKS.match(text)) and _SURELY.match(text, remarks.end()):
        text = "\n" * remarks[0].count("\n") + text[remarks.end() :]
    if _PREFIXED.match(text):
        return _PREFIX.sub("", text)
    return text


def _skip(text: str, position: int) -> int:
    match = _BETWEEN.match(text, position)
    return match.end() if match else position


def too_deep(path: Path) -> InputError:
    return InputError(f"{path} is JSON that is nested over the limit of {DEEPEST} deep")
