"""Copper Mountain analysers, through the S2VNA and S4VNA programs."""

from typing import ClassVar

from vnabench.drivers.analyzers.scpi import ScpiAnalyzer
from vnabench.drivers.analyzers.settings import Segment
from vnabench.drivers.analyzers.traces import NumberedTraces
from vnabench.drivers.instrument import Identity
from vnabench.network.arrays import Complex


class CopperMountain(ScpiAnalyzer):
    driver = "copper-mountain"
    has_switch_terms = True
    _point_counts = range(2, 10002)
    _most_averages = 999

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
        "SOUR<c>:POW:PORT:COUP": "1",
        "SENS<c>:CORR:STAT": "0",
    }
    traces = NumberedTraces(active_channel="SERV:CHAN:ACT")
    abort = "ABOR"
    data_query = "SENS<c>:DATA:RAWD? {parameter}"
    most_points_query = "SERV:SWE:POIN?"
    bandwidth = "SENS<c>:BWID"
    binary = False  # the socket server does not send blocks

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return identity.maker.upper().startswith(("CMT", "COPPER MOUNTAIN", "PLANAR"))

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
