"""A whole conversation, byte for byte, with each family that has a protocol of its own."""

import pytest

from tests.drivers.transcript import transcript
from vnabench.drivers import SweepSettings, open_analyzer
from vnabench.errors import VnabenchWarning

# As a 32-bit number, 0.5390625 holds the byte of a line feed.
S11 = [1 + 0.5390625j, 0.5 - 0.25j]
S21 = [0.25j, -1]


def one_sweep(name, steps, settings, ports, **options):
    with transcript(*steps) as address, open_analyzer(name, address, **options) as vna:
        assert vna.configure(settings) == settings
        return vna.sweep(ports)


def shell(command, reply=""):
    return f"{command}\r", f"{command}\r\n{reply}ch> "


def nanovna_h(info, version, bandwidth, scan):
    """`bandwidth` holds the steps that read it, set it and put it back."""
    dislord = bool(bandwidth[1])
    return [
        ("\r", "\r\nNanoVNA Shell\r\nch> \r\nch> "),
        shell("info", info),
        shell("version", version),
        shell("info", info),
        shell("sweep", "50000 900000000 101\r\n"),
        shell("edelay", "12.500000000\r\n"),
        *bandwidth[0],
        *[shell("pause")] * dislord,
        shell("cal", "load isoln Es Er Et cal'ed \r\n"),
        shell("cal", "load isoln Es Er Et cal'ed \r\n"),
        shell("cal off"),
        shell("edelay 0"),
        shell("sweep 1000000 3000000"),
        shell("sweep", "1000000 3000000 101\r\n"),
        *bandwidth[1],
        *scan,
        shell("cal off"),
        shell("sweep 50000 900000000 101"),
        *bandwidth[2],
        shell("edelay 12.500000000"),
        *map(shell, ("cal on", "resume") if dislord else ("resume", "cal on")),
    ]


def test_nanovna_h4():
    info = "Board: NanoVNA-H 4\r\nVersion: 1.2.52 [p:401, IF:12k, ADC:192k, Lcd:480x320]\r\n"
    bandwidth = (
        [shell("bandwidth", "bandwidth 3 (1000Hz)\r\n")],
        [
            shell("bandwidth 0", "bandwidth 0 (4000Hz)\r\n"),
            shell("bandwidth 39", "bandwidth 39 (100Hz)\r\n"),
        ],
        [shell("bandwidth 3", "bandwidth 3 (1000Hz)\r\n")],
    )
    data = bytes.fromhex(
        "bf00 0200"
        "40420f00 0000803f 00000a3f 00000000 0000803e"
        "c0c62d00 0000003f 000080be 000080bf 00000000"
    )
    scan = [shell("scan 1000000 3000000 2 191", data.decode("latin-1"))]
    steps = nanovna_h(info, "1.2.52\r\n", bandwidth, scan)
    raw = one_sweep("nanovna-h", steps, SweepSettings(1e6, 3e6, 2, if_bandwidth=100), (1, 2))
    assert raw.s.transpose(2, 1, 0).tolist() == [[S11, S21], [[0, 0], [0, 0]]]


def test_nanovna_h_with_the_original_firmware():
    bandwidth = [shell("bandwidth", "usage: bandwidth {1000|300|100|30|10}\r\n")], [], []
    data = "1000000 1.0000000 0.5390625 0.0 0.25 \r\n3000000 0.5000000 -0.2500000 -1.0 0.0 \r\n"
    scan = [
        shell("scan 1000000 3000000 2 191", data),
        shell("cal", "load isoln Es Er Et \r\n"),
        shell("edelay", "0.000000000\r\n"),
    ]
    steps = nanovna_h("Board: NanoVNA\r\n", "0.8.0\r\n", bandwidth, scan)
    raw = one_sweep("nanovna-h", steps, SweepSettings(1e6, 3e6, 2), (1, 2))
    assert raw.s[:, :, 0].T.tolist() == [S11, S21]


def registers(versions, records):
    greeting = [("00" * 8 + "0d", "32"), ("10f0 10f1 10f2 10f3 10f4", versions)]
    sweep = [
        (
            "202600 2300 40420f0000000000 2310 80841e0000000000 2120 02001200 1204 1210 1214 1120",
            "40420f0000000000 80841e0000000000 0200",
        ),
        ("2122 0100 203000 183004", records),
    ]
    farewell = [("202602" + "00" * 8 + "0d", "32")]
    return [[tuple(map(bytes.fromhex, s)) for s in part] for part in (greeting, sweep, farewell)]


# The forward wave is 256j, so each ratio is turned and scaled. The first two records are doubtful.
RECORDS = (
    "00000000 00010000 07000000 07000000 07000000 07000000 0100 000000000000"
    "00000000 00010000 07000000 07000000 07000000 07000000 0000 000000000000"
    "00000000 00010000 40000000 80000000 00000000 00ffffff 0100 000000000000"
    "00000000 00010000 76ffffff 00010000 c0ffffff 00000000 0000 000000000000"
)


@pytest.mark.parametrize(
    ("name", "versions"), [("nanovna-v2", "0201040103"), ("litevna", "0201020202")]
)
def test_nanovna_v2(name, versions):
    greeting, sweep, farewell = registers(versions, RECORDS)
    raw = one_sweep(name, greeting + sweep + farewell, SweepSettings(1e6, 3e6, 2), (1, 2))
    assert raw.f.tolist() == [1e6, 3e6]
    assert raw.s[:, :, 0].T.tolist() == [S11, S21]


def test_a_v2_that_falls_silent_in_mid_record_is_asked_again():
    greeting, sweep, farewell = registers("0201040103", RECORDS)
    _, cut, _ = registers("0201040103", RECORDS[:-4])
    steps = greeting + cut + greeting + sweep + farewell
    with pytest.warns(VnabenchWarning, match="no complete reply"):
        raw = one_sweep("nanovna-v2", steps, SweepSettings(1e6, 3e6, 2), (1,), timeout=0.5)
    assert raw.s.ravel().tolist() == S11


def test_hp_8753():
    no_error = "OUTPERRO;\n", '   0,"NO ERRORS"\n'

    def asked(**settings):
        return [(f"{name}?;\n", f"{value}\n") for name, value in settings.items()]

    read_back = asked(
        STAR="   1.000000010000000E+10",
        STOP="   1.100000010000000E+10",
        POIN="   3.000000000000000E+00",
        IFBW="   1.000000000000000E+03",
        POWE="  -1.000000000000000E+01",
        AVERO="1",
        AVERFACT="   2.000000000000000E+00",
    )
    data = bytes.fromhex("3f800000 3f0a0000 3f000000 be800000 00000000 00000000")
    steps = [
        ("OUTPIDEN;\n", "HEWLETT PACKARD,8720C,0,1.04\n"),
        ("OUTPERRO;\n", '  33,"SYNTAX ERROR"\n'),
        no_error,
        *asked(POWT=0),
        ("FORM1;OUTPLEAS;\n", b"#A\x00\x04\x80\n;\x01"),
        *asked(STAR="5E+07", STOP="2.005E+10", POIN="2.01E+02", IFBW="3E+03", POWE="0"),
        *asked(AVERO=0, AVERFACT="1.6E+01", CORR=1),
        ("HOLD;\nCORR0;\nEXTTOFF;\nLINFREQ;\n", ""),
        no_error,
        ("STAR 10000000100 HZ;STOP 11000000100 HZ;POIN 3;", ""),
        ("IFBW 1000;POWE -10.00;AVERFACT 2;AVERO1;\n", ""),
        *read_back,
        no_error,
        *asked(SWET="   1.000000000000000E-01", LINFREQ=1),
        ("S11;AVERREST;OPC?;NUMG 2;\n", "1\n"),
        ("FORM2;OUTPDATA;\n", b"#A\x00\x18" + data),
        no_error,
        *asked(S11=1, CORR=0, LINFREQ=1),
        *read_back,
        (b"FORM1;INPULEAS;#A\x00\x04\x80\n;\x01", ""),
        *asked(CORR=1),
    ]
    settings = SweepSettings(10_000_000_100, 11_000_000_100, 3, 1e3, power=-10, averages=2)
    raw = one_sweep("hp-8753", steps, settings, (1,), timeout=60)
    assert raw.f.tolist() == [10_000_000_100, 10_500_000_100, 11_000_000_100]
    assert raw.s.ravel().tolist() == [*S11, 0]


def test_librevna():
    identity = "LibreVNA,LibreVNA-GUI,206039903350,1.6.4\n"
    names = ("S11", "S12", "S21", "S22")

    def gui(commands, *replies):
        return f"*CLS;:{commands};*ESR?;*IDN?\n", "".join(
            f"{r}\n" for r in (*replies, 0)
        ) + identity

    def each_trace(commands):
        return ";:".join(commands.format(name) for name in names)

    stimulus = (
        "VNA:FREQ:START?;:VNA:FREQ:STOP?;:VNA:ACQ:POINTS?;:VNA:ACQ:IFBW?;:VNA:STIM:LVL?;"
        ":VNA:ACQ:AVG?"
    )
    read_back = 1000000, 5999999999, 2, 1000, -10, 1
    load = gui("VNA:CAL:LOAD? aside.cal;:VNA:CAL:ACTIVE?", "TRUE", "SOLT_12")
    steps = [
        ("*IDN?\n", identity),
        gui("DEV:CONN?", "206039903350"),
        gui("DEV:INF:LIM:MAXP?;:DEV:INF:LIM:MAXF?", 4501, "6e+09"),
        gui(
            f"{stimulus};:VNA:SWEEP?;:VNA:SWEEPTYPE?;:VNA:ACQ:SINGLE?;:VNA:ACQ:RUN?;:DEV:MODE?",
            *(100000, 6000000000, 501, 10000, -2.5, 4, "FREQUENCY", "LOG", "FALSE", "TRUE", "VNA"),
        ),
        gui("DEV:CONN?", "206039903350"),
        gui("DEV:MODE VNA;:VNA:ACQ:STOP;:VNA:CAL:ACTIVE?", "SOLT_12"),
        gui("VNA:CAL:SAVE aside.cal"),
        load,
        gui("VNA:CAL:RESET"),
        gui("VNA:TRAC:LIST?", "S11,S12,S21,S22"),
        gui(
            each_trace("VNA:TRAC:NEW VNABENCH_{0}")
            + ";:"
            + each_trace(
                "VNA:TRAC:PARAM VNABENCH_{0} {0};:VNA:TRAC:TYPE VNABENCH_{0} OVERWRITE;"
                ":VNA:TRAC:RESUME VNABENCH_{0};:VNA:TRAC:DEEMB:ACT VNABENCH_{0} FALSE"
            )
        ),
        gui(
            "VNA:SWEEP FREQUENCY;:VNA:SWEEPTYPE LIN;:VNA:FREQ:START 1000000;"
            ":VNA:FREQ:STOP 5999999999;:VNA:ACQ:POINTS 2;:VNA:ACQ:IFBW 1000;:VNA:STIM:LVL -10.0;"
            ":VNA:ACQ:AVG 1"
        ),
        gui(stimulus, *read_back),
        (":VNA:ACQ:STOP;:VNA:ACQ:SINGLE TRUE;*OPC?\n", "1\n"),
        gui(
            f"DEV:STA:UNLEV?;:VNA:CAL:ACTIVE?;:VNA:ACQ:FIN?;:DEV:STA:UNLO?;:DEV:STA:ADCOVER?;:{stimulus};:"
            + each_trace(
                "VNA:TRAC:TYPE? VNABENCH_{0};:VNA:TRAC:PAUSED? VNABENCH_{0};"
                ":VNA:TRAC:DEEMB:ACT? VNABENCH_{0};:VNA:TRAC:PARAM? VNABENCH_{0}"
            ),
            *("FALSE", "None", "TRUE", "FALSE", "FALSE", *read_back),
            *(f"Overwrite\nFALSE\nFALSE\n{name}" for name in names),
        ),
        gui(
            "VNA:TRAC:TOUCHSTONE? VNABENCH_S11 VNABENCH_S12 VNABENCH_S21 VNABENCH_S22",
            "# GHZ S RI R 50.000000000000",
            "0.001000000000 1.0 0.539062500000 0.0 0.25 0.125 0.0 0.75 0.0",
            "5.999999999000 0.5 -0.250000000000 -1.0 0.0 0.0 0.125 0.0 0.75\n",
        ),
        gui("VNA:ACQ:STOP"),
        load,
        gui("VNA:TRAC:LIST?", "S11,VNABENCH_S11,VNABENCH_S12,VNABENCH_S21,VNABENCH_S22"),
        gui(each_trace("VNA:TRAC:DEL VNABENCH_{0}")),
        gui(
            "VNA:FREQ:START 100000;:VNA:FREQ:STOP 6000000000;:VNA:ACQ:POINTS 501;"
            ":VNA:ACQ:IFBW 10000;:VNA:STIM:LVL -2.5;:VNA:ACQ:AVG 4;:VNA:SWEEP FREQUENCY;"
            ":VNA:SWEEPTYPE LOG;:VNA:ACQ:SINGLE FALSE;:VNA:ACQ:RUN;:DEV:MODE VNA"
        ),
    ]
    settings = SweepSettings(1e6, 5_999_999_999, 2, if_bandwidth=1e3, power=-10)
    raw = one_sweep("librevna", steps, settings, (1, 2), calibration_file="aside")
    assert raw.f.tolist() == [1e6, 5_999_999_999]
    assert raw.s.transpose(2, 1, 0).tolist() == [[S11, S21], [[0.125, 0.125j], [0.75, 0.75j]]]
