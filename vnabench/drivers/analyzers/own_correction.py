"""Sweeping with an analyser's own correction left on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from vnabench.drivers.analyzers.correction import RAW_WAY, Correction, doubts, refuse_unfit
from vnabench.drivers.analyzers.segments import Segment, picked, split
from vnabench.drivers.analyzers.settings import SweepSettings, settings_for
from vnabench.drivers.analyzers.sweeping import SegmentSweeper, rounding
from vnabench.errors import InputError
from vnabench.findings import Finding, warn
from vnabench.network.arrays import Complex, Real
from vnabench.network.grid import describe_grid


class CorrectingSweeper(SegmentSweeper):
    """The part of an `Analyzer` that keeps to the owner's sweep, and judges the correction."""

    #: Only port 1 can drive.
    one_path: ClassVar[bool] = False
    #: It can send data as its own calibration corrects them.
    has_correction: ClassVar[bool] = False

    _corrected: bool = False
    #: In the sweep under way, only the first port drives.
    _forward: bool = False
    _correction: Correction | None = None
    _segments: Sequence[Segment] = ()

    @property
    def correction(self) -> Correction | None:
        """The state of its own correction when last checked; None for raw data."""
        return self._correction

    @property
    def correction_switched_off(self) -> bool:
        """Whether the owner's correction was on, and is off until `close`."""
        return False

    @classmethod
    def require_correction(cls) -> None:
        """Refuse an analyser that has no corrected data to give."""
        if not cls.has_correction:
            raise InputError(
                f"{cls.driver} sends only raw data, whatever its screen shows; {RAW_WAY}, in which "
                f"the method is to be {'one-path' if cls.one_path else 'solt'}"
            )

    def keep_correction(self) -> None:
        """Before any `configure`, choose data as the analyser's own calibration corrects them."""
        self.require_correction()
        if not self._corrected and (self._segments or self._loaded):
            raise InputError("keep_correction must come before the first configure or sweep")
        self._corrected = True

    def own_sweep(self) -> SweepSettings:
        """After `keep_correction`, return the sweep that the analyser was found with."""
        f, averages = self._found_sweep()
        rising, _ = self._rising(f)
        return settings_for(rising, rounding(rising[-1]), averages)

    def _read_own_sweep(self) -> tuple[Real, int]:
        """With `has_correction`: return the axis and the averaging count, changing neither."""
        raise NotImplementedError

    def _read_correction(self, ports: tuple[int, ...]) -> Correction:
        """With `has_correction`: return its state for the sweep that is about to be taken."""
        raise NotImplementedError

    def _read_screen(self, ports: tuple[int, ...]) -> tuple[Real, Complex, Correction]:
        """With `has_correction`: return the axis, the data as `_measure` does, and their state."""
        raise NotImplementedError

    def _interpolates(self) -> bool:
        """Tell whether its correction stays on for a linear sweep within its own band."""
        return True

    def _found_sweep(self) -> tuple[Real, int]:
        self.keep_correction()
        self._own = self._own or self._repeat(self._read_own_sweep)
        return self._own

    def _split_corrected(
        self, settings: SweepSettings, counts: Sequence[int], most: int
    ) -> list[Segment]:
        own, _ = self._found_sweep()
        tolerance = rounding(own.max())
        if (exact := picked(settings, own, tolerance, most)) is not None:
            return exact
        within = own.min() - tolerance <= settings.start and settings.stop <= own.max() + tolerance
        if not (within and self._repeat(self._interpolates)):
            raise InputError(
                f"the {self.identity.model} stands at {describe_grid(np.unique(own))}, and its "
                f"correction would not hold {'between' if within else 'beyond'} those; leave the "
                "sweep out, or calibrate the analyser over it"
            )
        return split(settings, counts, most)  # linear, since another type may switch it off

    def _judge_correction(self, ports: tuple[int, ...]) -> list[Finding]:
        state = self._read_correction(ports)
        if state.interpolated is None and self._segments[0].spacing != "own":
            state = replace(state, interpolated=True)
        refuse_unfit(state, self.identity.model, ports, self._forward)
        self._correction = state
        return doubts(state, self.identity.model, ports, self._forward)

    def _rising(self, f: Real) -> tuple[Real, list[int]]:
        """Sort an axis whose segments may fall or overlap; return it, and each point's place."""
        rising, places = np.unique(f, return_index=True)
        if rising.size < f.size:
            text = f"The {self.identity.model} sweeps some frequencies twice; the first is kept."
            warn("frequency-repeated", text)
        return rising, places.tolist()
