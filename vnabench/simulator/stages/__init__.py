"""Simulated stage controllers."""

from vnabench.simulator.table import TwinTable

TWINS = TwinTable(
    __name__,
    {
        "newport-smc100": "newport_smc100:Smc100Twin",
        "newport-esp301": "newport_esp301:Esp301Twin",
        "zaber": "zaber:ZaberTwin",
        "thorlabs-apt": "thorlabs_apt:AptTwin",
        "pi-gcs": "pi_gcs:PiGcsTwin",
        "grbl": "grbl:GrblTwin",
    },
)
