"""The stimulus, averaging and correction commands that the SCPI makers have in common."""

from vnabench.simulator.analyzers.scpi import ScpiTwin
from vnabench.simulator.scpi import Call, ScpiError

_SENSE = "[SENSe<c>]"
_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"


def add_basics(twin: ScpiTwin) -> None:
    """Declare what every maker has."""
    _add_band(twin)
    _add_sweep(twin)
    _add_averaging(twin)
    _add_correction(twin)


def _add_band(twin: ScpiTwin) -> None:
    """Start and stop push each other along; centre and span are views of them."""
    panel, (low, high) = twin.panel, twin.frequency_range

    def moved(call: Call, start: float, stop: float) -> None:
        panel["start", call["c"]], panel["stop", call["c"]] = max(start, low), min(stop, high)
        twin.disturb(call)

    def ends(call: Call) -> tuple[float, float]:
        return panel["start", call["c"]], panel["stop", call["c"]]

    def center(call: Call) -> float:
        return sum(ends(call)) / 2

    def span(call: Call) -> float:
        return ends(call)[1] - ends(call)[0]

    def around(call: Call, middle: float, width: float) -> None:
        moved(call, middle - width / 2, middle + width / 2)

    node, limits = f"{_SENSE}:FREQuency", (low, high)
    for name, header, preset, after in (
        ("start", "STARt", low, lambda call: moved(call, ends(call)[0], max(ends(call)))),
        ("stop", "STOP", high, lambda call: moved(call, min(ends(call)), ends(call)[1])),
    ):
        panel.declare(name, f"{node}:{header}", preset, limits=limits, unit="HZ", after=after)
    twin.add(f"{node}:CENTer", lambda call: around(call, call.number("HZ", limits), span(call)))
    twin.add(f"{node}:SPAN", lambda call: around(call, center(call), call.number("HZ", (0, high))))
    twin.add(f"{node}:CENTer?", lambda call: twin.spell(center(call)))
    twin.add(f"{node}:SPAN?", lambda call: twin.spell(span(call)))


def _add_sweep(twin: ScpiTwin) -> None:
    panel, node = twin.panel, f"{_SENSE}:SWEep"
    kinds = ("LINear", "LOGarithmic", "POWer", "CW", "SEGMent")

    def snap(wanted: float) -> float:
        return float(next(step for step in twin.bandwidths if step >= wanted))

    def step(call: Call) -> str:
        start, stop, count = (panel[name, call["c"]] for name in ("start", "stop", "points"))
        return twin.spell((stop - start) / max(count - 1, 1))

    points = (twin.fewest_points, twin.most_points)
    panel.declare("points", f"{node}:POINts|POINt", 201, limits=points, after=twin.disturb)
    twin.add(f"{node}:STEP?", step)
    panel.declare("type", f"{node}:{twin.type_node}", "LIN", choices=kinds, after=twin.disturb)
    panel.declare(
        "bandwidth",
        f"{_SENSE}:BANDwidth|BWIDth[:RESolution]",
        10e3,
        limits=(twin.bandwidths[0], twin.bandwidths[-1]),
        unit="HZ",
        snap=snap,
        after=twin.disturb,
    )


def add_sweep_time(twin: ScpiTwin) -> None:
    panel, node = twin.panel, f"{_SENSE}:SWEep:TIME"

    def by_hand(call: Call) -> None:
        panel["automatic time", call["c"]] = False

    panel.declare("time", f"{node}[:DATA]", 0.0, limits=(0, 86400), unit="S", after=by_hand)
    panel.declare("automatic time", f"{node}:AUTO", True)
    twin.add(
        f"{node}[:DATA]?", lambda call: twin.spell(twin.sweeper.pass_seconds(twin.channel(call)))
    )


def _add_averaging(twin: ScpiTwin) -> None:
    def clear(call: Call) -> None:
        twin.channel(call).averaged = 0

    node, limits = f"{_SENSE}:AVERage", (1, twin.most_averages)
    twin.panel.declare("averaging", f"{node}[:STATe]", False, after=clear)
    twin.panel.declare("averages", f"{node}:COUNt", 16, limits=limits, after=clear)
    twin.add(f"{node}:CLEar", clear)


def add_power(twin: ScpiTwin, node: str = "POWer") -> None:
    """Declare the level; a suffix `<p>` in the node makes it one for each port."""
    pattern = f"SOURce<c>:{node}{_LEVEL}"
    twin.panel.declare("power", pattern, 0.0, limits=twin.power_range, unit="DBM")


def add_coupled_power(twin: ScpiTwin) -> None:
    """Declare a level for each port, all of which follow one another while they are coupled."""
    panel = twin.panel

    def spread(call: Call) -> None:
        if panel["coupled", call["c"]]:
            for port in range(1, twin.bench.ports + 1):
                panel["power", call["c"], port] = panel["power", call["c"], call["p"]]

    pattern = f"SOURce<c>:POWer<p>{_LEVEL}"
    panel.declare("power", pattern, 0.0, limits=twin.power_range, unit="DBM", after=spread)
    panel.declare("coupled", "SOURce<c>:POWer:COUPle", True)


def _add_correction(twin: ScpiTwin) -> None:
    def needs_calibration(call: Call) -> None:
        if twin.panel["correction", call["c"]] and not twin.panel["calibrated", call["c"]]:
            twin.panel["correction", call["c"]] = False
            raise ScpiError(-221, "Settings conflict; the channel has no calibration")

    pattern = f"{_SENSE}:CORRection[:STATe]"
    twin.panel.declare("correction", pattern, False, after=needs_calibration)


def add_offsets(twin: ScpiTwin) -> None:
    """Port extension and the fixture simulator, which stay in force with correction off."""
    twin.panel.declare("extension", f"{_SENSE}:CORRection:EXTension[:STATe]", False)
    twin.panel.declare("fixture", "CALCulate<c>:FSIMulator:STATe", False)
