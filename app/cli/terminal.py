"""What goes to the terminal: results to standard output, logs and progress to standard error."""

import json
import logging
import shutil
import sys
import textwrap
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Final

from typer import Exit

from loadweave.cli.encoding import legible
from loadweave.des.log import log

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

_QUIET_S: Final = 1.0
"""Work that takes less shows no bar."""


class _StandardError(logging.Handler):
    """Looks the stream up for each line, since a progress bar stands in for it while it shows."""

    def emit(self, record: logging.LogRecord) -> None:
        # A terminal that has closed must not keep results from being saved.
        with suppress(OSError):
            print(self.format(record), file=sys.stderr, flush=True)


class _LateFormatter(logging.Formatter):
    """Most runs log no line, and need not import what would render one."""

    def format(self, record: logging.LogRecord) -> str:
        return _formatter(as_json=False).format(record)


def start_logging(verbose: bool, as_json: bool, *, late: bool = False) -> None:
    """With `late`, a log of warnings alone is set up by its first line."""
    handler = _StandardError()
    is_quiet = not (verbose or as_json)
    handler.setFormatter(_LateFormatter() if late and is_quiet else _formatter(as_json))
    logger = logging.getLogger("loadweave")
    logger.handlers = [handler]
    logger.setLevel(logging.DEBUG if verbose else logging.INFO if as_json else logging.WARNING)


def _formatter(as_json: bool) -> logging.Formatter:
    import structlog

    renderer: Any = (
        structlog.processors.JSONRenderer()
        if as_json
        else structlog.dev.ConsoleRenderer(colors=False, pad_level=False, pad_event_to=0)
    )
    steps: list[Any] = [structlog.stdlib.add_log_level, structlog.stdlib.ExtraAdder()]
    if as_json:
        steps.append(structlog.processors.format_exc_info)
    return structlog.stdlib.ProcessorFormatter(processor=renderer, foreign_pre_chain=steps)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yields a function that takes a stage's name and the share of it that is done."""
    shares: dict[str, float] = {}
    tasks: dict[str, TaskID] = {}
    bar: Progress | None = None
    began, lock = time.monotonic(), threading.Lock()

    def advance(stage: str, share: float) -> None:
        with lock:  # `reproduce` has a thread for each stage.
            show(stage, share)

    def show(stage: str, share: float) -> None:
        nonlocal bar
        shares[stage] = share
        if time.monotonic() - began > _QUIET_S:
            bar = bar or _stages_bar()
            for name, done in shares.items():
                if name not in tasks:
                    tasks[name] = bar.add_task(name, total=1)
                bar.update(tasks[name], completed=done)
            shares.clear()
            bar.start()

    try:
        yield advance
    finally:
        if bar and bar.live.is_started:
            bar.stop()


def _stages_bar() -> "Progress":
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )


@contextmanager
def study_bar(total: int, folder: Path | None) -> Iterator[Callable[[int], None]]:
    """Runs that were stored before count as done, but not towards the pace. Ctrl-C exits."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    bar = progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("runs, time left"),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        refresh_per_second=2,
        speed_estimate_period=3600,
        disable=not console.is_terminal,
    )

    def advance(done: int) -> None:
        if not bar.task_ids:
            bar.add_task("", total=total, completed=done)
        bar.update(bar.task_ids[0], completed=done)

    try:
        with bar:
            yield advance
    except KeyboardInterrupt:
        if folder:
            log.warning(f"Stopped. Finished runs are in {folder}; repeat to resume.")
        raise Exit(130) from None


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_paragraphs(paragraphs: Iterable[str]) -> None:
    """Wrapped for a terminal alone, so that a script finds each sentence on one line."""
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else sys.maxsize
    shown = (text if text.isprintable() else ascii(text)[1:-1] for text in paragraphs)
    print(*(textwrap.fill(text, width) for text in shown), sep="\n\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], figures: bool = True) -> None:
    """The first column is set left. The others are set right if they hold `figures`."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, title in enumerate(header):
        justify: Any = "right" if index and figures else "left"
        table.add_column(Text(legible(title)), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*(Text(legible(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    with console.capture() as captured:
        console.print(table)
    print(*(line.rstrip() for line in captured.get().splitlines()), sep="\n")
