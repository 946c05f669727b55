"""Drivers for analysers, stages and switches. None has been tried on hardware."""

from typing import TYPE_CHECKING

from vnabench._lazy import lazy_exports

if TYPE_CHECKING:
    from vnabench.drivers.analyzers.base import Analyzer
    from vnabench.drivers.analyzers.settings import SweepSettings
    from vnabench.drivers.identification import identify
    from vnabench.drivers.instrument import Identity, Instrument
    from vnabench.drivers.opening import open_analyzer, open_stage, open_switch
    from vnabench.drivers.registry import check_options, driver_class, driver_names
    from vnabench.drivers.selftest import self_test
    from vnabench.drivers.stages.axis import Axis
    from vnabench.drivers.stages.base import Stage
    from vnabench.drivers.stages.motor import MotorStage
    from vnabench.drivers.switches.base import Switch
    from vnabench.drivers.transport import Link
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            ".analyzers.base": ["Analyzer"],
            ".analyzers.settings": ["SweepSettings"],
            ".identification": ["identify"],
            ".instrument": ["Identity", "Instrument"],
            ".opening": ["open_analyzer", "open_stage", "open_switch"],
            ".registry": ["check_options", "driver_class", "driver_names"],
            ".selftest": ["self_test"],
            ".stages.axis": ["Axis"],
            ".stages.base": ["Stage"],
            ".stages.motor": ["MotorStage"],
            ".switches.base": ["Switch"],
            ".transport": ["Link"],
        },
    )

__all__ = [
    "Analyzer",
    "Axis",
    "Identity",
    "Instrument",
    "Link",
    "MotorStage",
    "Stage",
    "SweepSettings",
    "Switch",
    "check_options",
    "driver_class",
    "driver_names",
    "identify",
    "open_analyzer",
    "open_stage",
    "open_switch",
    "self_test",
]
