import numpy as np
import pytest

from tests.report.samples import F, delay, sliding_short_report, splitter, two_port
from vnabench import InputError, Network, report


def named(figure, name):
    return next(trace for trace in figure.data if trace.name == name and trace.fill is None)


def test_magnitude_has_bands_and_the_limits_of_what_is_shown():
    network = splitter(0.5, 0.1).with_uncertainty(1e-3)
    limits = [
        report.Limit("loss", "db", "S21", (9e9, 11e9), lower=(-7, -8)),
        report.Limit("leak", "db", "S31", upper=-10),
    ]
    figure = report.magnitude_figure(network, "S21", limits=report.check_limits(network, limits))
    band, line, mask = figure.data
    assert band.fill == "toself"
    assert line.y == pytest.approx(20 * np.log10(0.5))
    assert (mask.x[0], mask.y[0], mask.x[-1], mask.y[-1]) == (9, -7, 11, -8)


def test_phase_and_its_mask_wrap_alike():
    limit = report.Limit("turn", "phase", "S21", lower=170, upper=200)
    figure = report.phase_figure({"a": two_port(-1j), "b": two_port(1j)}, ["S21"], limits=[limit])
    assert [trace.y[0] for trace in figure.data] == pytest.approx([-90, 90, 170, -160])
    assert named(figure, "S21 b").x[-1] == 12


def test_the_smith_chart_shows_normalised_impedance():
    trace = named(report.smith_figure(Network.from_z(F, np.full(201, 25 + 100j))), "S11")
    assert (trace.real[0], trace.imag[0]) == pytest.approx((0.5, 2))


def test_a_thinned_locus_of_many_turns_has_no_chords():
    f = np.linspace(1e9, 12e9, 50_001)
    assert report.smith_figure(Network(f, 0.9 * delay(1e-6, f))).data[0].mode == "markers"


def test_a_logarithmic_sweep_gets_a_logarithmic_axis():
    f = np.geomspace(1e4, 1e8, 41)
    axis = report.magnitude_figure(two_port(0.5, f=f)).layout.xaxis
    assert (axis.type, axis.title.text) == ("log", "Frequency (MHz)")
    assert axis.exponentformat == "none"


def test_the_circle_has_a_slider_step_for_each_frequency():
    f = F[::50]
    (circle,) = sliding_short_report(f=f).circles
    figure = report.circle_figure(f, circle)
    labels = [step.label for step in figure.layout.sliders[0].steps]
    assert labels == [frame.name for frame in figure.frames] == [f"{x} GHz" for x in range(8, 13)]
    assert figure.frames[1].data[0].y == pytest.approx(circle.readings[:, 1].imag)
    ring = figure.frames[1].layout.shapes[1]
    assert (ring.x0, ring.x1) == pytest.approx((-1, 1))


def test_residual_and_budget():
    assert report.residual_figure(F, F * 1e-14).data[0].y[0] == pytest.approx(8e-5)
    network = two_port(0.5, comments="simulated").with_uncertainty(1e-3, "loads")
    figure = report.budget_figure(network, "S11")
    assert named(figure, "loads").y == pytest.approx(1e-3 * np.sqrt(2))
    assert "SIMULATED" in figure.layout.annotations[0].text


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(InputError, match="not known"):
        report.budget_figure(two_port(0.5))
    with pytest.raises(InputError, match="no S31"):
        report.magnitude_figure(two_port(0.5), "S31")
