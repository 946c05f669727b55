"""Simulated stage controllers."""

from vnabench.simulator.server import Twin
from vnabench.simulator.stages.grbl import GrblTwin
from vnabench.simulator.stages.newport_esp301 import Esp301Twin
from vnabench.simulator.stages.newport_smc100 import Smc100Twin
from vnabench.simulator.stages.pi_gcs import PiGcsTwin
from vnabench.simulator.stages.thorlabs_apt import AptTwin
from vnabench.simulator.stages.zaber import ZaberTwin

TWINS: dict[str, type[Twin]] = {
    twin.driver: twin for twin in (Smc100Twin, Esp301Twin, ZaberTwin, AptTwin, PiGcsTwin, GrblTwin)
}
