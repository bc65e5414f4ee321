"""A file's account, with its picture saved if one is asked for."""

from pathlib import Path
from typing import Any

from loadweave.des.errors import InputError
from loadweave.inspection.account import Account
from loadweave.inspection.files import account_of
from loadweave.scenarios.runs.saving import check_destination, write_files


def inspected(
    file: Path, of_series: dict[str, Any], of_fleet: dict[str, Any], plot: Path | None, force: bool
) -> Account:
    if plot:
        _check_plot(plot, file, force)
    account = account_of(file, of_series, of_fleet)
    if plot:
        _save_plot(account, file, plot)
    return account


def _check_plot(plot: Path, file: Path, force: bool) -> None:
    if plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot: {plot} must end in .png, .svg or .pdf")
    check_destination(plot.parent, [plot.name], force=True)
    if plot.exists() and (not force or plot.samefile(file)):
        raise InputError(
            f"--plot: {plot} exists; choose another name, or overwrite it with --force"
        )


def _save_plot(account: Account, file: Path, plot: Path) -> None:
    from loadweave.inspection.picture import picture

    if not account.quantities:
        raise InputError(f"--plot: {file} has no column whose values can differ between loads")
    drawn = picture(account, file.name, plot.suffix[1:].lower())
    write_files(plot.parent, {plot.name: drawn}, force=True)
