"""The section `batch`."""

import re
from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from vnabench.errors import InputError
from vnabench.formats.names import safe_file_name
from vnabench.formats.spec import Spec, Text, key_error
from vnabench.units import tidy

_MOST_SERIALS = 10_000


class BatchSpec(Spec):
    """Many devices on one calibration."""

    serials: list[Text] | Text | None = Field(
        None, description="In measuring order: a list, or a file with one on each line"
    )
    scan: bool = Field(False, description="Ask for each serial number, until 'end' is typed")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.scan and self.serials is not None:
            raise key_error("scan", "serial numbers are scanned or given in 'serials', not both")
        if not self.scan and self.serials is None:
            raise InputError("give the 'serials', as a list or a file, or set 'scan: true'")
        return self


def advise_list(typed: str) -> str:
    """Say how to write as a list what was taken for the name of a file of serials."""
    serials = re.split(r"[\s,;、]+", tidy(typed).strip("[]【】 ,;、\n"))
    shown = " ".join(typed.split())
    return f"there is no file '{shown}'; a list is written as [{', '.join(serials)}]"


def check_serials(serials: Sequence[str]) -> None:
    """Refuse a list whose devices could not each have a folder."""
    if not 1 <= len(serials) <= _MOST_SERIALS:
        raise InputError(f"give at least 1 entry and at most {_MOST_SERIALS}, not {len(serials)}")
    seen: dict[str, str] = {}
    for serial in serials:
        folder = safe_file_name(serial).casefold()
        if not serial.strip():
            raise InputError("a serial number is empty")
        if seen.get(folder) == serial:
            raise InputError(f"'{serial}' is given twice")
        if folder in seen:
            raise InputError(f"'{seen[folder]}' and '{serial}' would share a folder")
        seen[folder] = serial
