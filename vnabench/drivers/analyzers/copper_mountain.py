"""Copper Mountain analysers, through the S2VNA and S4VNA programs."""

from typing import ClassVar

from vnabench.drivers.analyzers.ena_dialect import CORRECTED_ENTRY, EnaDialect
from vnabench.drivers.analyzers.segments import Segment
from vnabench.drivers.analyzers.traces import NumberedTraces
from vnabench.drivers.instrument import Identity
from vnabench.network.arrays import Complex

_FACTORY, _TABLE = "SYST:CORR", "SENS<c>:SEGM:DATA"


class CopperMountain(EnaDialect):
    driver = "copper-mountain"
    has_switch_terms = True
    _point_counts = range(2, 10002)
    _most_averages = 999
    _table_rows = 100

    overrides: ClassVar = {
        "TRIG:SOUR": "BUS",
        "INIT<c>:CONT": "1",
        "FORM:DATA": "ASC",
        "SENS<c>:SWE:TYPE": "LIN",
    }
    optional_overrides: ClassVar = {
        "TRIG:AVER": "0",
        "TRIG:POIN": "0",
        "TRIG:SCOP": "ACT",
        "SENS<c>:CORR:STAT": "0",
        _FACTORY: "0",
    }
    only_for_raw = (_FACTORY,)
    traces = NumberedTraces(active_channel="SERV:CHAN:ACT")
    # A trace's own data would include its electrical delay and its maths.
    corrected_query = CORRECTED_ENTRY
    data_query = "SENS<c>:DATA:RAWD? {parameter}"
    bandwidth = "SENS<c>:BWID"
    binary = False  # the socket server does not send blocks

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return identity.maker.upper().startswith(("CMT", "COPPER MOUNTAIN", "PLANAR"))

    @property
    def switches_factory_correction_off(self) -> bool:
        return True

    def _segments_set_power(self) -> bool:
        flags = self._scpi.array(f"{_TABLE}?", self.binary)[2:6]  # bandwidth, power, delay, time
        return bool(flags[1:2].any())

    def _write_table(self, segment: Segment) -> None:
        self._scpi.remember(_TABLE)
        rows = ",".join(f"{start!r},{stop!r},{points}" for start, stop, points in segment.table)
        self._scpi.write(f"{_TABLE} 5,0,0,0,0,0,{len(segment.table)},{rows}")

    def _put_table_back(self) -> None:
        self._scpi.put_back([_TABLE])

    def _measure_switch_terms(self, segment: Segment, first: int, second: int) -> Complex:
        ways = (f"{second}{first}", f"{first}{second}")
        receivers = [f"{kind}{way}" for kind in "RT" for way in ways]
        waves = self._readings(segment, receivers, [f"S{way}" for way in ways])
        if not self._usable(waves).all() or not waves[:, 2:].all():
            raise self._spoiled(
                "a receiver gave overload or no signal; check power and the thru",
                overload=self._overloaded(waves),
            )
        return waves[:, :2] / waves[:, 2:]
