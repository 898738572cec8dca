"""Typed settings from text."""

from dataclasses import asdict, dataclass
from typing import Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from neobench.support.errors import NeobenchError
from neobench.support.settings import (
    as_text,
    build_settings,
    decision,
    parse_assignments,
    without_decisions,
)


@dataclass(frozen=True)
class Settings:
    epochs: int = 10
    rate_hz: float | None = 64.0
    band_hz: tuple[float, float] = (0.5, 30.0)
    widths: tuple[int, ...] = ()
    shuffle: bool = True
    note: str = ""
    vote: Literal["mean", "majority"] = decision("mean")


def parsed(*assignments):
    return build_settings(Settings, parse_assignments(assignments))


def test_each_type_is_read_from_text():
    found = parsed("rate-hz = None", "band_hz=1, 2e1", "shuffle=no", "note=a=b", "vote=MAJORITY")
    assert found == Settings(10, None, (1.0, 20.0), (), False, "a=b", "majority")


FLOATS = st.floats(allow_nan=False, allow_infinity=False)


@given(
    st.builds(
        Settings,
        epochs=st.integers(),
        rate_hz=st.none() | FLOATS,
        band_hz=st.tuples(FLOATS, FLOATS),
        widths=st.lists(st.integers(), max_size=3).map(tuple),
        shuffle=st.booleans(),
        note=st.sampled_from(["", "null", "a,b"]),
    )
)
def test_settings_come_back_from_their_values_and_from_their_text(settings):
    values = asdict(settings)
    assert build_settings(Settings, values) == settings
    assert parsed(*(f"{name}={as_text(value)}" for name, value in values.items())) == settings


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("epochs", "name=value"),
        ("epoch=1", "Did you mean epochs"),
        ("epochs=1.5", "needs a whole number"),
        ("rate_hz=nan", "needs a number"),
        ("band_hz=1", "needs 2 values"),
        ("shuffle=maybe", "one of true"),
        ("vote=max", "one of mean, majority"),
    ],
)
def test_a_wrong_setting_says_what_is_needed(assignment, message):
    with pytest.raises(NeobenchError, match=message):
        parsed(assignment)


def test_only_decisions_are_put_back():
    assert without_decisions(Settings(epochs=3, vote="majority")) == Settings(epochs=3)
