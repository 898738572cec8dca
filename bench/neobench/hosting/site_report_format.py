"""Checks the body of a site report, and keeps only the keys that the format has."""

from collections.abc import Callable, Mapping
from typing import Any

from neobench.board.marks import MARKS
from neobench.scoring.metrics import METRICS
from neobench.scoring.resampling import TOO_FEW, UNDEFINED, ZERO_WIDTH
from neobench.store.texts import LONGEST_NAME, check_title
from neobench.support.errors import Problems
from neobench.tasks.task import get_task

KIND = "site-report"
FORMAT_VERSION = 1
_MOST_SETTINGS = 200


def _is_number(value: object, least: float, most: float) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and least <= value <= most


def _is_count(value: object) -> bool:
    return isinstance(value, int) and _is_number(value, 1, 1e12)


def _is_line(value: object) -> bool:
    return isinstance(value, str) and len(value) <= LONGEST_NAME and value.isprintable()


def _is_settings(value: object) -> bool:
    return (
        isinstance(value, dict)
        and len(value) <= _MOST_SETTINGS
        and all(map(_is_line, value))
        and all(
            isinstance(one, bool) or _is_line(one) or _is_number(one, -1e300, 1e300)
            for one in value.values()
        )
    )


def _is_estimate(value: object) -> bool:
    if not isinstance(value, dict) or value.get("flag") not in (
        None,
        TOO_FEW,
        UNDEFINED,
        ZERO_WIDTH,
    ):
        return False
    low, middle, high = (value.get(key) for key in ("low", "value", "high"))
    # Every metric lies from -1 to 1, but the Brier score of several labels reaches 2.
    if low is None and high is None:
        return _is_number(middle, -1, 2) or (middle is None and value.get("flag") == UNDEFINED)
    bounds: list[Any] = [low, middle, high]
    return all(_is_number(one, -1, 2) for one in bounds) and bounds == sorted(bounds)


_Rule = tuple[Callable[[Any], bool], str]
_TEXT: _Rule = (lambda value: isinstance(value, str), "text")
_LINE: _Rule = (_is_line, "a short line of text")
_COUNT: _Rule = (_is_count, "a whole number above 0")
_OBJECT: _Rule = (lambda value: isinstance(value, dict), "an object")
_BODY: dict[str, _Rule] = {
    **dict.fromkeys(("site", "name", "task", "benchmark"), _TEXT),
    "simulated": (lambda value: isinstance(value, bool), "true or false"),
    **dict.fromkeys(("subjects", "items"), _COUNT),
    **dict.fromkeys(("metrics", "provenance"), _OBJECT),
}
_PROVENANCE: dict[str, _Rule] = {
    **dict.fromkeys(("origin", "model", "budget", "version", "interval"), _LINE),
    **dict.fromkeys(("cohort_digest", "split_digest"), _LINE),
    "seed": (lambda value: isinstance(value, int), "a whole number"),
    "settings": (_is_settings, "an object of numbers and words"),
    "marks": (
        lambda value: isinstance(value, list) and all(one in list(MARKS) for one in value),
        f"a list from {', '.join(MARKS)}",
    ),
}
_ESTIMATE: _Rule = (_is_estimate, "{value, low, high}, as fractions with low <= value <= high")


def _kept(
    given: Mapping[str, Any], rules: Mapping[str, _Rule], problems: Problems, *, required: bool
) -> dict[str, Any]:
    kept = {}
    for key, (holds, wanted) in rules.items():
        if given.get(key) is not None and holds(given[key]):
            kept[key] = given[key]
        elif required or given.get(key) is not None:
            problems.add(f"`{key}` must be {wanted}.")
    return kept


def checked_body(given: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Keys and metrics that a later neobench may add are dropped."""
    problems = Problems()
    body = _kept(given, _BODY, problems, required=True)
    for key in ("site", "name", "benchmark"):
        if key in body:
            check_title(problems, key, body[key])
    if "task" in body:
        with problems.collect():
            get_task(body["task"][:LONGEST_NAME])
    if "metrics" in body:
        metrics = _kept(
            body["metrics"], dict.fromkeys(METRICS, _ESTIMATE), problems, required=False
        )
        if not METRICS.keys() & body["metrics"].keys():
            problems.add("`metrics` holds no known metric.")
        keys = ("value", "low", "high", "flag")
        body["metrics"] = {m: {key: one.get(key) for key in keys} for m, one in metrics.items()}
    body["provenance"] = _kept(body.get("provenance", {}), _PROVENANCE, problems, required=False)
    problems.raise_if_any(f"{name} is refused")
    return body
