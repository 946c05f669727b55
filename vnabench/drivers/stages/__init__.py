"""Linear stages that carry a sliding short."""

DRIVERS: dict[str, str] = {
    "newport-smc100": "vnabench.drivers.stages.newport_smc100:NewportSmc100",
    "newport-esp301": "vnabench.drivers.stages.newport_esp301:NewportEsp301",
    "zaber": "vnabench.drivers.stages.zaber:Zaber",
    "thorlabs-apt": "vnabench.drivers.stages.thorlabs_apt:ThorlabsApt",
    "pi-gcs": "vnabench.drivers.stages.pi_gcs:PiGcs",
    "grbl": "vnabench.drivers.stages.grbl:Grbl",
    "manual": "vnabench.drivers.stages.manual:ManualStage",
}
