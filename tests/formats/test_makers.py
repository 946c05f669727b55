"""Made-up files in the layouts that users have published, with values worked out by hand."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formats.samples import saved
from vnabench import FileError
from vnabench.formats import load_kit, read, read_all, write

pytestmark = pytest.mark.filterwarnings("error")

REPORTED = {int(path.name[:2]): path for path in (Path(__file__).parent / "reported").iterdir()}
PLAIN_TWO_PORT = [[0.1, 0.02], [0.9, 0.3]]
# The number of a file, and `select`: S at the last frequency, and the findings.
RIGHT = {
    (1, None): ([[0.2, 0.04], [2.5, 0.4]],),
    (2, None): (-0.1j, "not-a-reflection"),
    (3, None): (-0.50119j,),
    (4, None): (0.03 - 0.04j, "not-a-reflection"),
    (5, None): (0.3 - 0.4j,),
    (6, None): (0.1j,),
    (7, None): (0.5j, "trace-left-out"),
    (7, "S11"): (0.5j,),
    (7, "S21"): (-0.02j, "not-a-reflection"),
    (8, None): (0.2 + 0.4j,),
    (9, None): ([[0.1j, 0.01], [-0.5, -0.1j]],),
    (10, None): ([[0.2 + 0.1j, 0.04], [0.8 - 0.1j, 0.4]],),
    (12, None): (0.1j,),
    (14, None): (0.1j,),
    (15, None): (10j, "not-a-reflection"),
    (16, None): (PLAIN_TWO_PORT,),
    (17, None): (PLAIN_TWO_PORT,),
    (18, None): (PLAIN_TWO_PORT,),
    (19, None): (0.3 - 0.4j,),
    (20, None): ([[0.1j, -0.5], [-0.5, -0.1j]],),
    (21, "S11"): (0.2 + 0.1j,),
    (21, "Trc1 S11"): (0.2 + 0.1j,),
    (24, None): (0.3 - 0.4j,),
    (25, None): (0.3 - 0.4j,),
    (26, None): (0.3 - 0.4j,),
}


def text_of(number):
    return REPORTED[number].read_text(encoding="utf-8")


def check(path, s, *codes, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        network = read(path, **options)
    assert_allclose(network.s[-1], np.atleast_2d(s), atol=1e-5)
    assert tuple(each.message.finding.code for each in caught) == codes
    return network


@pytest.mark.parametrize(("number", "select"), RIGHT)
def test_reported_files(number, select):
    network = check(REPORTED[number], *RIGHT[number, select], select=select)
    assert (network.z0 == (75 if number in (19, 24, 26) else 50)).all()


@pytest.mark.parametrize(
    ("number", "form", "cause"),
    [
        (11, None, "has no phase.* Touchstone"),
        (13, None, "has no phase"),
        (13, "DB", "has no phase"),
        (22, None, "NanoVNA-Saver calibration"),
        (23, None, "LibreVNA calibration kit"),
    ],
)
def test_reported_refusals(number, form, cause):
    with pytest.raises(FileError, match=cause):
        read(REPORTED[number], format=form)


@pytest.mark.parametrize("number", [1, 5, 7, 9, 10, 12, 24])
def test_a_makers_comments_do_not_make_our_files_theirs(tmp_path, number):
    network = read(REPORTED[number], select=1)
    for name in ("a.ts", "a.csv"):
        write(network, tmp_path / name)
        check(tmp_path / name, network.s[-1])


def test_a_librevna_kit_is_named():
    with pytest.raises(FileError, match="LibreVNA calibration kit"):
        load_kit(REPORTED[23])


@pytest.mark.parametrize(
    "text",
    [
        "MS46122B,,\n!PARAMETER:,S11,S21\nPNT,FREQ1.GHZ,LOGMAG1,FREQ2.GHZ,LOGMAG2\n1,1,-3,1,-9\n",
        '"Freq [GHz]","dB(S(1,1)) []"\n1,-3\n2,-4\n',
        '#Parameters = {w=1}\n#"Frequency / GHz"\t"S1,1 (2) [Magnitude]"\n#---\n1\t-3\n2\t-4\n',
        "freq[Hz];db:Trc1_S11;db:Trc2_S21;\n1e9;-3;-4;\n",
        "Frequency,Formatted Data\n1e9,-3\n2e9,-4\n",
        "Frequency / GHz        S1,1/abs,dB\n-------\n   1     -3\n   2     -4\n",
        text_of(6).partition("Trace Name,Trace B")[0],
        text_of(11).replace("dB", "SWR"),
    ],
)
def test_magnitude_alone_is_named(tmp_path, text):
    with pytest.raises(FileError, match="has no phase"):
        read(saved(tmp_path, "a.csv", text))


SIGLENT_LOG = text_of(6).partition("Trace Name,Trace B")[0]
PAGE, _, SECOND_ROW = text_of(10).rpartition("2\t2.000000000")
MARKERS = (
    "MARKERS:\nMKR\tFREQ\tREAL\tIMAG\n#\tGHz\tUNITS\tUNITS\n1\t1.5\t0.3\t0.3\nFREQUENCY\tPOINTS:"
)
WRAPPED = (
    "BEGIN ACDATA\n# AC ( GHz S RI R 50 FC 1 0 )\n% F N11X N11Y N12X N12Y\n\tN21X N21Y N22X N22Y\n"
    "1 .1 0 .02 0\n\t.9 0 .3 0\nEND\n"
)
CST_HALF = '#Parameters = {{w=1}}\n#"Frequency / GHz"\t"S1,1 (2) [{}]"\n#---\n1\t{}\n2\t{}\n\n'
UNTIDY = {
    "log beside Smith": (
        SIGLENT_LOG.replace("-6.000000e+00", "-13.0103").replace("-2.000000e+01", "-6.0206")
        + text_of(5),
        0.3 - 0.4j,
    ),
    "another log beside Smith": (
        SIGLENT_LOG.replace("S11", "S21") + text_of(5),
        *(0.3 - 0.4j, "trace-left-out"),
    ),
    "R + jX": (
        text_of(5).replace("Real/Imag", "R+jX").replace("3.000000e-01, -4.000000e-01", "50, 50"),
        0.2 + 0.4j,
    ),
    "pico with commas": (
        "! Ref Plane: 0 mm\n# MHZ S MA R 50\n1,.5,90,.02,0\n",
        0.5j,
        "trace-left-out",
    ),
    "pico with decimal commas": (text_of(7).replace(".", ","), 0.5j, "trace-left-out"),
    "pages": (
        PAGE + "\f" + PAGE.partition("1\t1.000000000\t100")[0] + "2\t2" + SECOND_ROW,
        *RIGHT[10, None],
    ),
    "markers": (text_of(10).replace("FREQUENCY\tPOINTS:", MARKERS), *RIGHT[10, None]),
    "printout with spaces": (text_of(10).replace("\t", "  "), *RIGHT[10, None]),
    "wrapped MDIF": (WRAPPED, PLAIN_TWO_PORT),
    "normalised MDIF": ("BEGIN ACDATA\n# GHz Z RI R 75\n% F n11x n11y\n1 3 0\nEND\n", 0.5),
    "MDIF with S and Z": (
        "BEGIN a.SP\n% freq(real) S[1,1](complex)\n% Z[1,1](complex)\n1e9 .5 0\n150 0\n\nEND\n",
        0.5,
    ),
    "CST in halves": (
        CST_HALF.format("Magnitude", -6, -20) + CST_HALF.format("Phase", 0, 90),
        0.1j,
    ),
    "named HFSS ports": (
        '"rad [mm]","Freq [GHz]","re(St(a,a)) []","im(St(a,a)) []"\n1,2,.1,0\n',
        0.1,
    ),
    "R&S in halves": ("freq[Hz];db:Trc1_S11;ang:Trc2_S11;\n1e9;-20;90;\n", 0.1j),
    "LibreVNA without its comma": (text_of(14).replace(",\n", "\n"), 0.1j),
    "a linear Magnitude": ("Frequency,S11_Magnitude,S11_Phase\n1e9,0.5,90\n", 0.5j),
    "half a trace": ("f (GHz),S11 re,S11 im,S21 dB\n1,.5,0,-3\n", 0.5, "trace-left-out"),
    "a VSWR": ("f (GHz),S11 re,S11 im,S22 VSWR\n1,.5,0,3\n", 0.5, "trace-left-out"),
    "another trace": ("f (GHz),S11 re,S11 im,A re,A im\n1,.5,0,1,1\n", 0.5, "trace-left-out"),
    "the same as Z": ("f (GHz),S11 re,S11 im,Z re,Z im\n1,.5,0,150,0\n", 0.5),
    "another Z": ("f (GHz),S11 re,S11 im,Z re,Z im\n1,.5,0,10,0\n", 0.5, "trace-left-out"),
    "a loss with both signs": ("f (GHz),RL,phase\n1,-3,0\n2,20,0\n", 0.1, "loss-as-gain"),
}


@pytest.mark.parametrize("case", UNTIDY)
def test_untidy_files(tmp_path, case):
    text, *right = UNTIDY[case]
    check(saved(tmp_path, "a.txt", text), *right)


def test_an_impedance_never_hides_a_measured_trace(tmp_path):
    text = "f (GHz),Gain (dB),Phase,Z re,Z im\n1,-20,0,10,0\n"
    with pytest.raises(FileError, match="1: Z11; 2: GAIN"):
        read(saved(tmp_path, "a.csv", text))


def test_variations_are_selected_by_their_variables(tmp_path):
    both = text_of(1) + text_of(1).replace("bias = 1", "bias = 2").replace("2.5", "1.5")
    assert read(saved(tmp_path, "a.mdf", both), select="bias=2").s[-1, 1, 0] == 1.5
    headings = [f"\"{half}(S(1,1)) [] - rad='{r}mm'\"" for half in ("re", "im") for r in (1, 2)]
    path = saved(tmp_path, "a.csv", f'"Freq [GHz]",{",".join(headings)}\n1,.1,.2,.3,.4\n')
    found = {each.name: each.s[0, 0, 0] for each in read_all(path)}
    assert found == {"rad=1mm": 0.1 + 0.3j, "rad=2mm": 0.2 + 0.4j}


def test_mdif_without_an_option_line_names_what_it_really_assumes(tmp_path):
    path = saved(tmp_path, "a.mdf", "BEGIN ACDATA\n% F n11x n11y\n1 .3 .4\nEND\n")
    with pytest.warns(UserWarning, match="'# GHz S RI R 50' is assumed"):
        assert read(path, format="RI").s[0, 0, 0] == 0.3 + 0.4j


def test_mdif_noise(tmp_path):
    noise = "BEGIN NDATA\n# GHz S MA R 50\n% F nfmin n11x n11y rn\n1 1.2 .5 90 .4\nEND\n"
    assert read(saved(tmp_path, "a.mdf", WRAPPED + noise)).noise.rn.tolist() == [20]


def test_sdatcv_covariances_are_placed_by_their_indices(tmp_path):
    assert read(REPORTED[26]).covariance[-1, 0, 0].tolist() == [[1e-6, 0], [0, 1e-6]]
    names = [f"S [{ij}] {half}" for ij in ("1,1", "2,1", "1,2", "2,2") for half in ("re", "im")]
    lines = [
        ["SDATCV"],
        ["Ports"],
        ["1d", "1c"],
        ["Zr[1]re", "Zr[1]im", "Zr[2]re", "Zr[2]im"],
        [100, 0, 25, 0],
        ["Freq", *names, "CV[3,3]", "CV[3,4]", "CV[4,4]", "CV[1,3]"],
        ["% a remark"],
        [1e9, 0.1, 0, 0.9, 0, 0.02, 0, 0.3, 0, 4, 1, 9, 0],
    ]
    text = "".join("\t".join(map(str, line)) + "\n" for line in lines)
    network = check(saved(tmp_path, "a.sdatcv", text), PLAIN_TWO_PORT)
    assert network.covariance[0, :, 0].tolist() == [[[0, 0], [0, 0]], [[4, 1], [1, 9]]]
    assert (network.z0.tolist(), network.port_labels) == ([[100, 25]], ("1d", "1c"))


@pytest.mark.parametrize("number", [1, 5, 7, 9, 10, 12, 19, 24, 25, 26])
def test_a_cut_file_is_refused(tmp_path, number):
    text = text_of(number).removesuffix("END\n").rstrip()
    cut = text[: max(map(text.rfind, ",\t "))] + "\n"
    with pytest.raises(FileError):
        read(saved(tmp_path, REPORTED[number].name, cut))


def cst_plot(*curves):
    rule = "-" * 70
    return "".join(
        f"        Frequency / MHz        {name}\n{rule}\n    100    {a}\n    200    {b}\n\n"
        for name, a, b in curves
    )


def siglent_chart(form, first, last):
    smith = text_of(5).replace("Smith,Real/Imag", form).replace("1.000000e-01, 2.000000e-01", first)
    return SIGLENT_LOG + smith.replace("3.000000e-01, -4.000000e-01", last)


VNAJ_BOTH = (
    "Frequency (Hz),Returnloss (dB),Returnphase (°),Transmissionloss (dB),Transmissionphase (°),"
    "Rs (Ohm),Xs (Ohm),Theta\n1e6,-6,10,0,0,1,2,3\n2e6,-20,90,0,0,49,9.9,11\n"
)


@pytest.mark.parametrize(
    ("text", "s"),
    [
        (cst_plot(("S1,1/abs,dB", -6, -20), ("S1,1/arg,degrees", 10, 90)), 0.1j),
        (cst_plot(("S1(1),1(1)/abs,linear", 0.5, 0.1), ("S1(1),1(1)/arg,degrees", 10, 90)), 0.1j),
        (cst_plot(("S1,1/real", 0.1, 0.3), ("S1,1/imag", 0.2, -0.4)), 0.3 - 0.4j),
        ("Frequency / GHz\tS1,1/abs,dB\tS1,1/arg,degrees\n1\t-6\t10\n2\t-20\t90\n", 0.1j),
        (text_of(12).replace("UNIT dB", "UNIT Log Mag").replace("Degrees", "Phase"), 0.1j),
        ("freq[Hz];Trc1_S11[dB];Trc2_S11[°];\n1e9;-6;10;\n2e9;-20;90;\n", 0.1j),
        ("freq[Hz];re:Trc1_Z<-S11;im:Trc1_Z<-S11;\n1e9;50;0;\n2e9;50;50;\n", 0.2 + 0.4j),
        ("freq[Hz];re:Trc1_Y←S11;im:Trc1_Y←S11;\n1e9;0.02;0;\n2e9;0.01;-0.01;\n", 0.2 + 0.4j),
        (
            "!PARAMETER: ,S11\nPNT,FREQ1.GHZ,RESISTANCE1.OHMS,REACTANCE1.OHMS\n1,1,50,50\n",
            0.2 + 0.4j,
        ),
        (VNAJ_BOTH, 0.1j),
        (siglent_chart("Smith,R+jX", "0.3, 0.4", "0.06, 0.08"), 0.06 + 0.08j),
        (siglent_chart("Smith,Log/Phase", "0.3, 0.4", "0.06, 0.08"), 0.06 + 0.08j),
        (siglent_chart("Smith,R+jX", "150, 0", "61.111111, 0"), 0.1),
    ],
)
def test_other_forms_of_the_layouts(tmp_path, text, s):
    check(saved(tmp_path, "a.txt", text), s)


def test_a_level_that_contradicts_the_chart_is_reported(tmp_path):
    text = siglent_chart("Smith,Real/Imag", "0.3, 0.4", "0.6, 0")
    check(saved(tmp_path, "a.csv", text), 0.6, "trace-left-out")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (cst_plot(("S1,1/abs,dB", -6, -20), ("S2,1/abs,dB", -1, -1)), "has no phase"),
        ('"Freq [GHz]","re(Y(1,1)) [mSie]","im(Y(1,1)) [mSie]"\n1,20,0\n', "'msie' is not a unit"),
        ("Частота (ГГц);Re Y (мСм);Im Y (мСм)\n1;20;0\n", "'мсм' is not a unit"),
        ("f (GHz),Z re (キロオーム),Z im (キロオーム)\n1,2,0\n", "'キロオーム' is not a unit"),
        (text_of(11).replace("S11", "SA Clear-Write,SA Blank,SA Blank"), "a spectrum"),
        (text_of(25).replace("XDATA", "X").replace("YDATA", "Y"), "state the format"),
    ],
)
def test_other_forms_that_cannot_be_read_name_the_cause(tmp_path, text, cause):
    with pytest.raises(FileError, match=cause):
        read(saved(tmp_path, "a.csv", text))
