def test_the_kits_are_listed_with_a_caution(cli):
    listed = {kit["name"]: kit["needs_test_ports"] for kit in cli("kits", "--json").json["kits"]}
    assert listed == {"85032F": True, "85033E": True, "85052D": False}
    assert "second-hand" in cli("kits").out
