"""The project's logger. It speaks through `logging`, so a program that embeds us decides."""

import logging
from typing import Any, Final

_LOGGER: Final = logging.getLogger("loadweave")
_LOGGER.addHandler(logging.NullHandler())


class _Log:
    """Takes an event and its fields, which become attributes of the record."""

    def debug(self, event: str, **fields: Any) -> None:
        _emit(logging.DEBUG, event, fields)

    def info(self, event: str, **fields: Any) -> None:
        _emit(logging.INFO, event, fields)

    def warning(self, event: str, **fields: Any) -> None:
        _emit(logging.WARNING, event, fields)

    def error(self, event: str, **fields: Any) -> None:
        _emit(logging.ERROR, event, fields)

    def __getattr__(self, name: str) -> Any:
        """All else is structlog's, such as `bind`. A short run should not pay for its import."""
        from structlog import stdlib, wrap_logger

        processors: Any = [stdlib.filter_by_level, stdlib.render_to_log_kwargs]
        return getattr(wrap_logger(_LOGGER, processors, stdlib.BoundLogger), name)


def _emit(level: int, event: str, fields: dict[str, Any]) -> None:
    _LOGGER.log(level, event, exc_info=fields.pop("exc_info", None), extra=fields, stacklevel=3)


log: Final = _Log()
