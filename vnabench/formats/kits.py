"""Kit files, and the definition of a standard that they share with configurations."""

import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from vnabench.errors import FileError, InputError, combine
from vnabench.findings import warn
from vnabench.formats.built_in_kits import locate_kit
from vnabench.formats.foreign import refuse_foreign_kit
from vnabench.formats.kit_units import C0, C1, C2, C3, L0, L1, L2, L3, ComplexImpedance, OffsetLoss
from vnabench.formats.spec import (
    FilledIn,
    Frequency,
    Impedance,
    Length,
    LineSpec,
    Sigma,
    Text,
    Time,
    validate,
)
from vnabench.formats.spec_shapes import Shape, leaves, respelt
from vnabench.formats.spec_slips import unclear_points
from vnabench.formats.spelling import respell
from vnabench.formats.text import FilePath, checked_path, warn_at
from vnabench.formats.yaml_file import load_yaml
from vnabench.network.lines import SPEED_OF_LIGHT, Coax, Line, Waveguide
from vnabench.network.standards import KINDS, Kind, Kit, Standard
from vnabench.units import format_quantity

_MAX_STANDARDS = 1000

_LENGTHS = ("offset", "delay", "electrical_length")
_OPEN, _SHORT = ("c0", "c1", "c2", "c3"), ("l0", "l1", "l2", "l3")
_MODEL_KEYS = (*_LENGTHS, "loss", "offset_z0", *_OPEN, *_SHORT, "impedance", "line", "z0")
# In seconds. Makers' offsets stay below a tenth of these; a slip from ps to ns goes beyond.
_LONGEST_DELAY = {"open": 2e-9, "short": 2e-9, "thru": 20e-9}


_AnyCaseKind = Annotated[
    Kind, BeforeValidator(lambda kind: respell(kind, KINDS) if isinstance(kind, str) else kind)
]


class StandardSpec(FilledIn):
    """One calibration standard: a model, or a file of data."""

    name: Text = Field("", description="What the operator is asked for; by default, the kind")
    kind: _AnyCaseKind = Field(
        "data", description="The standard's role; may be left out beside a file"
    )
    offset: Length | None = Field(None, description="One-way physical length of the line")
    delay: Time | None = Field(None, description="One-way delay, without a guide's dispersion")
    electrical_length: Length | None = Field(None, description="The delay times the speed of light")
    loss: OffsetLoss | None = Field(None, description="Of the offset, in Gohm/s or dB/sqrt(GHz)")
    offset_z0: Impedance | None = Field(None, description="Of the offset; by default, z0")
    c0: C0 | None = Field(None, description="An open's capacitance is c0 + c1 f + c2 f^2 + c3 f^3")
    c1: C1 | None = Field(None, description="In F/Hz or fF/GHz")
    c2: C2 | None = Field(None, description="In F/Hz^2 or fF/GHz^2")
    c3: C3 | None = Field(None, description="In F/Hz^3 or fF/GHz^3")
    l0: L0 | None = Field(None, description="A short's inductance is l0 + l1 f + l2 f^2 + l3 f^3")
    l1: L1 | None = Field(None, description="In H/Hz or pH/GHz")
    l2: L2 | None = Field(None, description="In H/Hz^2 or pH/GHz^2")
    l3: L3 | None = Field(None, description="In H/Hz^3 or pH/GHz^3")
    impedance: ComplexImpedance | None = Field(None, description="That ends a load or impedance")
    z0: Impedance | None = Field(None, description="The system impedance; by default, 50 ohm")
    line: LineSpec | None = Field(None, description="By default, that of the kit or the run")
    file: Text | None = Field(None, description="Data that define the standard, instead of a model")
    interpolate: bool = Field(False, description="Allow frequencies between the file's points")
    band: tuple[Frequency, Frequency] | None = Field(None, description="Where it may be used")
    uncertainty: Sigma | None = Field(
        None, description="Standard deviation of the real and the imaginary part of each entry"
    )
    connector: Text = Field("", description="Tells like standards apart, as in '3.5 mm male'")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(lengths := self._given(_LENGTHS)) > 1:
            raise InputError(f"{' and '.join(lengths)} say the same thing; give only one")
        if self.file is None:
            if self.kind == "data":
                raise InputError("give the standard's 'kind', or a 'file' that defines it")
            if self.interpolate:
                raise InputError("'interpolate' belongs to a standard that a 'file' defines")
            for kind, keys in (("open", _OPEN), ("short", _SHORT)):
                if self.kind != kind and (misplaced := self._given(keys)):
                    raise InputError(f"'{misplaced[0]}' belongs to the kind {kind}")
        elif model := self._given(_MODEL_KEYS):
            raise InputError(f"the file defines the standard, so '{model[0]}' has no effect")
        if not self.name.strip():
            vars(self)["name"] = self.kind if self.file is None else PureWindowsPath(self.file).stem
        if self.file is None:
            self.build(Coax())
        return self

    def build(self, line: Line | None = None, resolve: Callable[[str], Path] = Path) -> Standard:
        """Return the standard. `line` serves unless it has its own; `resolve` finds its file."""
        if self.file is None:
            definition = self._model(line if self.line is None else self.line.build())
        else:
            from vnabench.formats.reading import read

            definition = {"data": read(resolve(self.file)), "interpolate": self.interpolate}
        return Standard(
            self.name,
            self.kind,
            band=self.band or (0.0, math.inf),
            uncertainty=self.uncertainty,
            connector=self.connector,
            **definition,
        )

    def _model(self, line: Line | None) -> dict[str, Any]:
        z0 = 50.0 if self.z0 is None else self.z0
        length = self.offset or 0.0
        delay = self.delay or (self.electrical_length or 0.0) / SPEED_OF_LIGHT
        loss = 0.0
        if self.loss is not None:
            if self.loss.decibels and self.loss.value and isinstance(line, Waveguide):
                raise InputError(
                    f"standard '{self.name}': a waveguide's loss does not go as the root of the "
                    "frequency; give it in Gohm/s, or give the line's conductivity"
                )
            whole = delay + length / (line or Coax()).speed
            loss = self.loss.ohms_a_second(whole, self.offset_z0 or z0, 1 + (self.kind == "thru"))
        return {
            "line": line,
            "length": length,
            "delay": delay,
            "loss": loss,
            "offset_z0": self.offset_z0,
            "capacitance": self._polynomial(_OPEN),
            "inductance": self._polynomial(_SHORT),
            "impedance": self.impedance,
            "z0": z0,
        }

    def _given(self, keys: tuple[str, ...]) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def _polynomial(self, keys: tuple[str, ...]) -> tuple[float, ...]:
        return tuple(getattr(self, key) or 0.0 for key in keys) if self._given(keys) else ()


class KitSpec(FilledIn):
    """A kit file. Its `z0`, `line`, `band` and `uncertainty` serve standards that give none."""

    version: Literal[1, "1"] = Field(1, description="Of the file's format")
    name: Text | None = Field(None, description="By default, the file's")
    description: Text | None = Field(None, description="Free text")
    z0: Impedance | None = Field(None, description="The system impedance; by default, 50 ohm")
    line: LineSpec | None = Field(None, description="The line that offsets are lengths of")
    band: tuple[Frequency, Frequency] | None = Field(None, description="Where the kit may be used")
    uncertainty: Sigma | None = Field(None, description="Of each standard's definition")
    standards: list[StandardSpec] = Field(min_length=1, max_length=_MAX_STANDARDS)


def load_kit(
    path: FilePath, line: Line | None = None, find: Callable[[str], Path] | None = None
) -> Kit:
    """Read a YAML or Keysight .xkt kit, or else the built-in kit of that name, such as "85052D".

    `line` serves a YAML kit that names none.
    The kit's data files are looked for beside it, unless `find` says where each one is.
    """
    path = locate_kit(str(path), checked_path(path))
    if path.suffix.lower() == ".xkt":
        from vnabench.formats.xkt import read_xkt

        return _with_doubts(read_xkt(path))
    refuse_foreign_kit(path)
    document = load_yaml(path)
    spec = validate(KitSpec, document.data, path, document.line)
    line = line if spec.line is None else spec.line.build()
    shape = Shape((KitSpec,))
    # Only a warning, since the kits in stored runs must open.
    for unclear in unclear_points(list(leaves(respelt(document.data, shape), shape))):
        warn_at("doubtful-standard", path, str(unclear), document.line(unclear.keys))
    files, errors = [path], []
    kit = Kit(spec.name or path.stem, (), description=spec.description or "")

    def resolve(name: str) -> Path:
        files.append(find(name) if find else path.parent / name.replace("\\", "/"))
        return files[-1]

    for index, entry in enumerate(spec.standards):
        shared = [key for key in ("z0", "band", "uncertainty") if getattr(entry, key) is None]
        completed = entry.model_copy(update={key: getattr(spec, key) for key in shared})
        try:
            # Made afresh each time, so that a repeated name is reported at its own line.
            kit = replace(kit, standards=(*kit, completed.build(line, resolve)))
        except InputError as error:
            errors.append(FileError(path, str(error), document.line(("standards", index))))
    if errors:
        raise combine(errors)
    return _with_doubts(replace(kit, files=tuple(dict.fromkeys(files))))


def doubt_delay(standard: Standard) -> Standard:
    """Warn of an offset that is far longer than any kit's, and return the standard."""
    delay = standard.delay + standard.length / (standard.line or Coax()).speed
    if abs(delay) > _LONGEST_DELAY.get(standard.kind, math.inf):
        warn(
            "doubtful-standard",
            f"The standard '{standard.name}' has a delay of {format_quantity(delay, 'time')}, "
            f"which is {delay * SPEED_OF_LIGHT:.2g} m of air line. Check its unit: data sheets "
            "give ps or mm.",
        )
    return standard


def _with_doubts(kit: Kit) -> Kit:
    for standard in kit:
        doubt_delay(standard)
    return kit
