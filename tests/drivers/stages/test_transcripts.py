"""The literal bytes of connecting, one move to 12.5 mm, and closing."""

import pytest

from tests.drivers.stages.rig import MM
from tests.drivers.transcript import transcript
from vnabench.drivers import Identity, open_stage


def lines(sent_end, reply_end, *steps):
    return [(sent + sent_end, reply and reply + reply_end) for sent, reply in steps]


def move(driver, steps, **options):
    with (
        transcript(*steps) as address,
        open_stage(driver, address, travel=(0, 25 * MM), **options) as stage,
    ):
        return stage.move_to(12.5 * MM), stage.identity


def test_newport_smc100():
    steps = lines(
        "\r\n",
        "\r\n",
        ("2VE", "2VE SMC_CC - Controller-driver version  3. 1. 2"),
        ("2ID?", "2IDLTA-HS"),
        ("2SL?", "2SL0"),
        ("2SR?", "2SR50"),
        ("2TS", "2TS00003C"),
        ("2TS", "2TS00003C"),
        ("2TE", "2TEA"),
        ("2MM1", ""),
        ("2TE", "2TE@"),
        ("2TP", "2TP-3.53932e-05"),
        ("2PA12.500000", ""),
        ("2TE", "2TE@"),
        ("2TS", "2TS000028"),
        ("2TS", "2TS000033"),
        ("2TP", "2TP12.49998"),
    )
    distance, identity = move("newport-smc100", steps, controller=2)
    assert distance == pytest.approx(12.49998 * MM, abs=1e-12)
    assert identity == Identity("Newport", "SMC_CC", "LTA-HS", "Controller-driver version 3. 1. 2")


def test_newport_esp301_in_micrometres():
    steps = lines(
        "\r",
        "\r\n",
        ("VE?", "ESP301 Version 3.0.1 6/1/99"),
        ("2SN?", "3"),
        ("2SL?", "0"),
        ("2SR?", "25000"),
        ("2MO?", "1"),
        ("2MD?", "1"),
        ("TE?", "6"),
        ("TE?", "0"),
        ("2MO", ""),
        ("TE?", "0"),
        ("2TP", "100.0"),
        ("2PA12500.000000", ""),
        ("TE?", "0"),
        ("2MD?", "0"),
        ("2MD?", "1"),
        ("TE?", "108"),  # another axis has no stage
        ("TE?", "0"),
        ("2TP", "12500.5"),
    )
    distance, identity = move("newport-esp301", steps, channel=2, referenced=True)
    assert distance == pytest.approx(12.5005 * MM, abs=1e-12)
    assert identity.model == "ESP301"


def test_zaber_with_firmware_6():
    steps = lines(
        "\n",
        "\r\n",
        ("/1 0 get version", "@01 0 OK IDLE -- 6.32"),
        ("/1 0 get deviceid", "@01 0 OK IDLE -- 20022"),
        ("/1 0 get system.serial", "@01 0 OK IDLE -- 35542"),
        ("/1 1 get resolution", "@01 1 OK IDLE -- 64"),
        ("/1 1 get limit.min", "@01 1 OK IDLE -- 0"),
        ("/1 1 get limit.max", "@01 1 OK IDLE -- 305381"),
        ("/1 1 warnings", "@01 1 OK IDLE -- 00"),
        ("/1 1", "@01 1 OK IDLE -- 0"),
        ("/1 1 warnings clear", "@01 1 OK IDLE -- 00"),
        ("/1 1 get pos", "@01 1 OK IDLE -- 0"),
        ("/1 1 move abs 125000", "@01 1 OK BUSY -- 0"),
        ("/1 1", "@01 1 OK BUSY -- 0"),
        ("/1 1", "!01 1 IDLE --\r\n#01 0 some text\r\n@01 1 OK IDLE -- 0"),
        ("/1 1 warnings", "@01 1 OK IDLE -- 00"),
        ("/1 1 get pos", "@01 1 OK IDLE -- 125000"),
    )
    distance, identity = move("zaber", steps, microstep_size="0.1 um")
    assert distance == pytest.approx(12.5 * MM, abs=1e-12)
    assert identity == Identity("Zaber", "device 20022", "35542", "6.32")


def test_thorlabs_apt():
    alive = "92 04 00 00 50 01 "
    status, position = alive + "29 04 01 00 50 01", alive + "11 04 01 00 50 01"
    backlash = "3B 04 01 00 50 01"
    at_rest = "2A 04 06 00 81 50 01 00 00 04 00 80"
    info = "06 00 54 00 81 50 C1 FC 9B 01 4B 44 43 31 30 31 00 00 10 00 08 02 02 00" + " 00" * 66
    steps = [
        ("05 00 00 00 50 01", info),
        ("18 00 00 00 50 01", ""),
        ("12 00 00 00 50 01", ""),
        (status, at_rest),
        (status, at_rest),
        (backlash, "3C 04 06 00 81 50 01 00 33 28 00 00"),
        (status, at_rest),
        ("3A 04 06 00 D0 01 01 00 00 00 00 00", ""),
        ("10 02 01 01 50 01", ""),
        (position, "12 04 06 00 81 50 01 00 0A 00 00 00"),
        ("53 04 06 00 D0 01 01 00 00 8B 06 00", ""),  # 12.5 * 34304 = 428800
        (status, "2A 04 06 00 81 50 01 00 10 04 00 80"),
        (status, "64 04 0E 00 81 50 01 00 00 8B 06 00 00 00 00 00 00 04 00 80 " + at_rest),
        (position, "12 04 06 00 80 00 01 00 01 8B 06 00"),
        ("3A 04 06 00 D0 01 01 00 33 28 00 00", ""),
        (status, at_rest),
    ]
    steps = [(bytes.fromhex(sent), bytes.fromhex(reply)) for sent, reply in steps]
    distance, identity = move("thorlabs-apt", steps, counts_per_mm=34304)
    assert distance == pytest.approx(428801 / 34304 * MM, abs=1e-12)
    assert identity == Identity("Thorlabs", "KDC101", "27000001", "2.2.8")


def test_pi_gcs_with_two_axes():
    steps = [
        ("*IDN?\n", "(c)2015 Physik Instrumente (PI) GmbH & Co. KG, C-884, 0120, 1.2\n"),
        ("ERR?\n", "0\n"),
        ("SAI?\n", "1 \n2\n"),
        ("PUN? 2\n", "2=MM\n"),
        ("ERR?\n", "0\n"),
        ("TMN? 2\n", "2=0.000\n"),
        ("TMX? 2\n", "2=25.000\n"),
        ("FRF? 2\n", "2=1\n"),
        ("\x05", "1\n"),  # only the other axis moves
        ("ERR?\n", "0\n"),
        ("SVO 2 1\nERR?\n", "0\n"),
        ("POS? 2\n", "2=1.0\n"),
        ("MOV 2 12.500000\nERR?\n", "0\n"),
        ("ONT? 2\n", "2=0\n"),
        ("ERR?\n", "0\n"),
        ("ONT? 2\n", "2=1\n"),
        ("ERR?\n", "0\n"),
        ("POS? 2\n", "2=+0012.5001\n"),
    ]
    distance, identity = move("pi-gcs", steps, channel=2)
    assert distance == pytest.approx(12.5001 * MM, abs=1e-12)
    assert identity.model == "C-884"


def test_grbl():
    def report(state, y):
        return "?", f"<{state}|MPos:0.000,{y},0.000|FS:0,0>\r\n"

    steps = [
        ("", "\r\nGrbl 1.1h ['$' for help]\r\n"),
        report("Idle", "1.000"),
        ("$I\n", "[VER:1.1h.20190825:]\r\n[OPT:V,15,128]\r\nok\r\n"),
        ("$$\n", "$13=0\r\n$22=1\r\n$100=250.000\r\n$101=800.000\r\nok\r\n"),
        *[report("Idle", "1.000")] * 3,
        ("$J=G21G90G53Y12.5000F120.000\n", "ok\r\n"),
        report("Jog", "12.499"),
        *[report("Idle", "12.501")] * 3,
    ]
    distance, identity = move("grbl", steps, channel="y", speed="2 mm/s")
    assert distance == pytest.approx(10001 / 800 * MM, abs=1e-12)
    assert identity.firmware == "1.1h.20190825"
