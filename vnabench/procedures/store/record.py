"""The shape of a run's record, as far as later commands rely on it."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError


class _Part(BaseModel):
    model_config = ConfigDict(strict=True, defer_build=True)


class _Sweep(_Part):
    if_bandwidth: float | None = None
    power: float | None = None


class _Identity(_Part):
    model_config = ConfigDict(extra="forbid")
    maker: str
    model: str
    serial: str = ""
    firmware: str = ""


class _Instrument(_Part):
    address: str | None = None
    driver: str
    identity: _Identity
    sweep: _Sweep | None = None


class _Settings(_Part):
    configuration: dict[Any, Any]
    inputs: dict[str, str]


class _Reprocessed(_Settings):
    changed: list[str]


class _Record(_Settings):
    instruments: dict[Literal["analyzer", "stage", "switch"], _Instrument]
    simulated: bool
    outcome: dict[str, Any] = {}


def damaged_key(record: dict[str, Any]) -> str | None:
    """Return the first key, with dots, that is missing or holds the wrong kind of value."""
    within = ""
    try:
        _Record.model_validate(record)
        if "reprocessed" in record:
            within = "reprocessed"
            _Reprocessed.model_validate(record[within])
    except ValidationError as error:
        return ".".join(map(str, [within, *error.errors()[0]["loc"]])).strip(".")
    return None
