"""Deriving bipolar channels from the channels at hand."""

from hypothesis import given
from hypothesis import strategies as st

from neobench.signals import montage
from neobench.signals.montage import Derivation

CORK = ["F3", "F4", "C3", "C4", "T3", "T4", "O1", "O2", "Cz"]


def names(derivations):
    return [one.name for one in derivations]


@given(st.permutations(CORK), st.integers(0, 9))
def test_each_channel_is_first_less_second_whatever_the_order_and_the_subset(electrodes, count):
    present = electrodes[:count]
    found = montage.derive(present, montage.STANDARD)
    possible = [name for name in montage.STANDARD if set(name.split("-")) <= set(present)]
    assert (
        names(found) == [f"{present[one.plus]}-{present[one.minus]}" for one in found] == possible
    )


def test_a_bipolar_channel_is_used_as_it_is_or_turned():
    found = montage.derive(["C3-F3", "F4", "C4", "F4-C4"], montage.REDUCED)
    assert found == [Derivation("F3-C3", None, 0), Derivation("F4-C4", 3, None)]


def test_stand_ins_serve_only_where_needed_and_are_recorded():
    assert montage.stand_ins([*CORK, "P3", "Fp1"]) == []
    assert montage.stand_ins(["Fp1", "C3", "P3"]) == ["Fp1 for F3", "P3 for O1"]
    assert montage.derive(["C4-P4"], ["C4-O2"]) == [Derivation("C4-O2", 0, None, ("P4 for O2",))]
    assert montage.derive(["Fp1", "C3"], ["Fp1-F3"]) == []


def test_without_the_montage_a_recording_keeps_its_own_bipolar_channels():
    assert names(montage.bipolar(["P3-P4", "Cz"])) == ["P3-P4"]
    assert names(montage.bipolar(["Cz"])) == ["Cz"]
    assert montage.bipolar(["Cz", "O1"]) == []
