from lspca.preparing.referencing import chains

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905


def test_each_montage_has_18_pairs_and_uses_all_19_electrodes():
    for montage in ("longitudinal", "transverse"):
        pairs = [pair for chain in chains(montage, TEN_TWENTY) for pair in chain]
        assert len(set(pairs)) == 18
        assert {name for pair in pairs for name in pair} == set(TEN_TWENTY)


def test_a_missing_electrode_costs_its_pairs():
    found = chains("longitudinal", set(TEN_TWENTY) - {"T7", "Cz"})
    assert found[0] == [("Fp1", "F7"), ("P7", "O1")]
    assert len(found) == 4
