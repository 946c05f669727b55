"""Tables and lists as they are typed and saved in other countries."""

import locale

import pytest
from numpy.testing import assert_allclose

from tests.formats.samples import saved
from vnabench import FileError, InputError, VnabenchWarning
from vnabench.formats import read, read_position_table
from vnabench.formats.tables.serials import read_serials
from vnabench.formats.text import read_text
from vnabench.units import parse_quantity

pytestmark = pytest.mark.filterwarnings("error")

NAMES = [
    ("Д001", "cp1251"),
    ("ДА01", "cp1251"),
    ("Фильтр №7, 23 °C", "cp1251"),
    ("田中", "cp932"),
    ("試料1", "cp932"),
    ("フィルタA", "cp932"),
    ("position (μm)", "cp932"),
]


@pytest.fixture(autouse=True)
def code_page(monkeypatch):
    def use(name):
        monkeypatch.setattr(locale, "getencoding", lambda: name)

    use("utf-8")
    return use


@pytest.mark.parametrize(("text", "page"), NAMES)
def test_a_guess_is_called_one(tmp_path, text, page):
    with pytest.warns(VnabenchWarning, match="is a guess"):
        assert read_text(saved(tmp_path, "a", text.encode(page))) == text


@pytest.mark.parametrize(
    ("text", "page"), [*NAMES, ("ﾌｨﾙﾀ", "cp932"), ("필터", "cp949"), ("Łącze", "cp1250")]
)
def test_the_computers_own_page_comes_first(tmp_path, code_page, text, page):
    code_page(page)
    assert read_text(saved(tmp_path, "a", text.encode(page))) == text


def test_a_file_from_abroad_is_not_taken_for_the_computers_own(tmp_path, code_page):
    code_page("cp1252")
    with pytest.warns(VnabenchWarning, match="Shift-JIS"):
        assert read_text(saved(tmp_path, "a", "(μm)".encode("cp932"))) == "(μm)"
    with pytest.warns(VnabenchWarning, match="is a guess"):
        read_text(saved(tmp_path, "a", "Д001".encode("cp1251")))
    code_page("cp1251")
    assert read_text(saved(tmp_path, "a", "Größe".encode("cp1252"))) == "Größe"


@pytest.mark.parametrize(
    "header",
    [
        "Положение, мкм;Частота, ГГц;Модуль;Фаза, град",
        "Координата (мкм);f (ГГц);Модуль коэффициента отражения;Угол (°)",
        "Смещение в мкм;Частота [ГГц];|Г|;Фаза",
        "位置（μm）;周波数（GHz）;振幅;位相（度）",
        "短絡器の位置(マイクロメートル);周波数(ギガヘルツ);反射係数の大きさ;反射係数の位相",
        "位置;周波数;振幅;位相\n㎛;㎓;;度",
        "Положение;Частота;Модуль;Фаза\nмкм;ГГц;;град",
    ],
)
def test_headings_and_units(tmp_path, header):
    path = saved(tmp_path, "a.csv", f"{header}\n0;9,4;0,5;0\n250;9,4;0,5;90\n")
    positions, readings = read_position_table(path)
    assert_allclose([positions[1], readings[1].f[0], readings[1].s[0, 0, 0]], [250e-6, 9.4e9, 0.5j])


@pytest.mark.parametrize(
    "text",
    [
        "Частота, МГц;Действительная часть;Мнимая часть\n1500;0;0,1\n",
        "Частота;S11, дБ;Фаза S11, рад\n1,5 ГГц;-20;1,5707963268\n",
        "周波数(MHz)，実部，虚部\n1500，0，0.1\n",
        "周波数[GHz],リターンロス[dB],位相[deg]\n1.5,20,90\n",
    ],
)
def test_traces(tmp_path, text):
    network = read(saved(tmp_path, "a.csv", text))
    assert_allclose([network.f[0], network.s[0, 0, 0]], [1.5e9, 0.1j])


@pytest.mark.parametrize(
    "unit",
    ["(兪m)", "(?m)", "(\ufffdm)", "(ƒÊm)", "(μ m)", "(0.01 mm)", "(mm/10)", "(dm)", "_dm", "(дм)"],
)
def test_no_prefix_of_a_length_is_dropped(tmp_path, unit):
    path = saved(tmp_path, "a.csv", f"position {unit},f (GHz),re,im\n1,9,0.5,0\n")
    with pytest.raises(FileError, match="is not a unit of length"):
        read_position_table(path, unit="mm")


@pytest.mark.parametrize(
    "header",
    ["f (?Hz),re,im,n", "f (М Hz),re,im,n", "f (GHz),mag,phase (mrad),n", "f (GHz),re,im,Z0 (kΩ)"],
)
def test_no_other_prefix_is_dropped(tmp_path, header):
    with pytest.raises(FileError, match="is not a unit"):
        read(saved(tmp_path, "a.csv", f"{header}\n2000000,0.5,0,1\n"))


def test_quantities():
    assert parse_quantity("9,4 ГГц", "frequency") == 9.4e9
    assert parse_quantity("2ミリ", "length") == 0.002
    with pytest.raises(InputError, match="not a unit"):
        parse_quantity("5 мГц", "frequency")


@pytest.mark.parametrize(
    "text",
    [
        "Д1，Д2",
        "Д1、Д2、",
        "Д1; Д2",
        "Д1；Д2",
        "Серийный номер\nД1\nД2",
        "番号，シリアル番号\n1，Д1\n2，Д2",
    ],
)
def test_serials(tmp_path, text):
    assert read_serials(saved(tmp_path, "a.txt", text)) == ["Д1", "Д2"]
