"""A sweep is written while the motor moves on, and counts only once it is on the disk."""

import pytest

import vnabench as vb
from tests.procedures.lab import MOTOR, POSITIONS, STANDARDS, opened
from vnabench.drivers.stages.motor import MotorStage
from vnabench.procedures import SweepTaken


def test_each_sweep_is_on_the_disk_when_it_is_told_and_before_the_next_is_taken(tmp_path):
    with opened(tmp_path, MOTOR) as bench:
        told, analyzer = [], bench.served.twins["analyzer"]

        def listen(event):
            if isinstance(event, SweepTaken):
                told.append((event.name in bench.raw(), analyzer.operations))

        options = {"overrides": bench.addresses, "ask": bench.served.obey, "on_event": listen}
        assert bench.is_right(vb.run(bench.config, out=bench.folder, **options))
    assert told == [(True, count) for count in range(1, 9)]


def test_a_move_that_cannot_begin_does_not_cost_the_sweep_before_it(tmp_path, monkeypatch):
    approach, unwritten = MotorStage._approach, []

    def second_fails(stage, target):
        if stage._last_target is not None:
            unwritten.append(POSITIONS[0] not in bench.raw())
            raise vb.InstrumentError("jammed")
        return approach(stage, target)

    monkeypatch.setattr(MotorStage, "_approach", second_fails)
    with opened(tmp_path, MOTOR) as bench:
        with pytest.raises(vb.InstrumentError, match="jammed"):
            bench.run()
        assert (unwritten, bench.sweeps) == ([True], [*STANDARDS, POSITIONS[0]])
        assert POSITIONS[0] in bench.raw()
