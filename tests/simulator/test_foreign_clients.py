"""Drivers that others wrote for real instruments take correct sweeps from the twins."""

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from pymeasure.instruments.agilent import AgilentE5062A
from pymeasure.instruments.anritsu import AnritsuMS4642B
from pymeasure.instruments.keysight import KeysightPNA
from skrf.vi.vna.cmt.cobalt import Cobalt
from skrf.vi.vna.keysight import PNA
from skrf.vi.vna.rohde_schwarz import ZNA

from vnabench.simulator.analyzers import TWINS
from vnabench.simulator.bench import Bench
from vnabench.simulator.server import serve

F = np.linspace(1e9, 2e9, 21)
LINES = {"visa_library": "@py", "read_termination": "\n", "write_termination": "\n"}


def amplifier(f):
    delay = np.exp(-2j * np.pi * f * 1e-9)[:, None, None]
    return np.array([[0.2, 0.01j], [3.0, -0.4j]]) * delay


@pytest.fixture
def served(request):
    twin = TWINS[request.param](Bench(amplifier))
    with serve(twin) as address:
        yield twin, address
    assert not twin.scpi.errors


def serving(name):
    return pytest.mark.parametrize("served", [name], indirect=True)


@serving("keysight-pna")
def test_scikit_rf_pna(served):
    twin, address = served
    vna = PNA(address)
    vna.ch1.frequency = skrf.Frequency.from_f(F, unit="Hz")
    vna.ch1.if_bandwidth = "1 kHz"
    network = vna.ch1.get_snp_network()
    assert_allclose(network.f, F)
    # scikit-rf reads a two-port row by row, and Keysight's help has it sent column by column.
    assert_allclose(network.s.swapaxes(1, 2), amplifier(F), atol=1e-12)

    vna.write("SENS1:CORR:STAT OFF")
    vna.ch1.averaging_count, vna.ch1.averaging_on = 4, True
    raw = twin.bench.expected(F)
    assert_allclose(vna.ch1.get_sdata(1, 2).s[:, 0, 0], raw[:, 0, 1], atol=1e-12)
    assert_allclose(vna.ch1.get_measurement("CH1_S11_1").s[:, 0, 0], raw[:, 0, 0], atol=1e-12)
    vna.check_errors()
    vna._resource.close()


@serving("keysight-ena")
def test_pymeasure_e5062a(served):
    vna = AgilentE5062A(served[1], **LINES)
    channel = vna.channels[1]
    channel.start_frequency, channel.stop_frequency, channel.scan_points = F[0], F[-1], F.size
    channel.IF_bandwidth, channel.power, channel.visible_traces = 1000, -5, 4
    for trace, parameter in zip(channel.traces.values(), ["S11", "S12", "S21", "S22"], strict=True):
        trace.parameter = parameter
    channel.activate()
    channel.averages, channel.averaging_enabled, channel.trigger_continuous = 3, True, False
    vna.trigger_source = "BUS"
    vna.abort()
    channel.restart_averaging()
    for _ in range(channel.averages):
        channel.trigger_initiate()
        vna.trigger_single()
        vna.wait_for_complete()
    columns = []
    for trace in channel.traces.values():
        trace.activate()
        channel.trace_format = "POL"
        real, imaginary = channel.data
        columns.append(real + 1j * imaginary)
    assert_allclose(channel.frequencies, F)
    assert_allclose(np.stack(columns, axis=1).reshape(-1, 2, 2), amplifier(F), atol=1e-12)
    assert vna.pop_err() == (0, "No error")
    vna.adapter.close()


@serving("keysight-pna")
def test_pymeasure_pna(served):
    vna = KeysightPNA(served[1], visa_library="@py")
    channel = vna.channels[1]
    channel.single()
    assert vna.complete == "1"
    measurement = channel.tr_1
    real, imaginary = measurement.y_data_complex.T
    assert_allclose(real + 1j * imaginary, amplifier(measurement.x_data)[:, 0, 0], atol=1e-6)
    vna.adapter.close()


@pytest.mark.filterwarnings("ignore::FutureWarning")
@serving("anritsu")
def test_pymeasure_vectorstar(served):
    vna = AnritsuMS4642B(served[1], installed_ports=2, traces_per_channel=4, **LINES)
    channel = vna.ch_1
    channel.frequency_start, channel.frequency_stop = F[0], F[-1]
    channel.number_of_points, channel.hold_function = F.size, "HOLD"
    channel.tr_2.measurement_parameter = "S21"
    channel.tr_2.activate()
    vna.trigger_single()
    assert vna.complete == "1"
    vna.write("FORM:DATA REAL")
    numbers = vna.adapter.connection.query_binary_values(
        "CALC1:DATA:SDAT?", "d", container=np.array
    )
    assert_allclose(numbers[::2] + 1j * numbers[1::2], amplifier(F)[:, 1, 0], atol=1e-12)
    vna.adapter.close()


@pytest.mark.parametrize(
    ("served", "client"), [("rohde-schwarz", ZNA), ("copper-mountain", Cobalt)], indirect=["served"]
)
def test_other_drivers_of_scikit_rf(served, client):
    vna = client(served[1])
    vna.ch1.frequency = skrf.Frequency.from_f(F, unit="Hz")
    assert_allclose(vna.ch1.get_snp_network((1, 2)).s, amplifier(F), atol=1e-9)
    vna._resource.close()
