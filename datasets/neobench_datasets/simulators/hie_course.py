"""How ill each simulated infant is at each age, and what the raters make of it.

Severity is continuous, and a grade is the whole number nearest to it. So some epochs are
borderline, and those are the ones that raters disagree on.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

AGES_H = (6, 12, 24, 36, 48)
# Counted in the Cork set: infants by first grade, epochs by grade, and moves from one epoch's
# grade (rows) to the next one's (columns).
_FIRST_GRADES = np.array([36, 7, 7, 3])
_EPOCHS = np.array([104, 31, 22, 12])
_MOVES = np.array([[58, 13, 2, 1], [6, 9, 3, 0], [4, 1, 8, 3], [0, 1, 2, 5]])
# Gives kappa near the 0.87 of raurale2021 section 2.1.1.
_RATER_SD = 0.11
_DRAWS = 200


@dataclass(frozen=True)
class Epoch:
    number: int
    age_h: int
    severity: float
    ratings: tuple[int, int]

    @property
    def grade(self) -> int:
        """The consensus. Raters who differ look again together, and then get it right."""
        return self.ratings[0] if len(set(self.ratings)) == 1 else _nearest_grade(self.severity)


def _nearest_grade(severity: float) -> int:
    return min(4, max(1, round(severity)))


def _course(rng: Generator, grade: int, recorded: list[int]) -> list[Epoch]:
    epochs = []
    lean = rng.random()
    for index in recorded:
        severity = grade - 0.5 + (lean if rng.random() < 0.3 else rng.beta(1.3, 1.3))
        first, second = (_nearest_grade(seen) for seen in rng.normal(severity, _RATER_SD, 2))
        epochs.append(Epoch(index + 1, AGES_H[index], severity, (first, second)))
        moves = _MOVES[grade - 1].cumsum()
        grade = 1 + int(moves.searchsorted(rng.random() * moves[-1], side="right"))
    return epochs


def _cohort(rng: Generator, subjects: int) -> list[list[Epoch]]:
    worst = np.repeat(
        [4, 3, 2], np.ceil(_FIRST_GRADES[:0:-1] * subjects / _FIRST_GRADES.sum()).astype(int)
    )
    first_grades = rng.permutation(np.r_[worst, np.ones(subjects, int)][:subjects])
    # Every infant has one epoch, and the rest fall at random.
    order = rng.random((subjects, len(AGES_H)))
    order[np.arange(subjects), rng.integers(len(AGES_H), size=subjects)] = -1
    total = round(subjects * _EPOCHS.sum() / _FIRST_GRADES.sum())
    recorded = order <= np.sort(order, axis=None)[total - 1]
    return [
        _course(rng, int(grade), np.flatnonzero(ages).tolist())
        for grade, ages in zip(first_grades, recorded, strict=True)
    ]


def _unlikeness(courses: list[list[Epoch]]) -> tuple[int, float]:
    counts = np.array([np.bincount([e.grade - 1 for e in one], minlength=4) for one in courses])
    # Each grade in several infants, so that training on any fold meets them all.
    lacking = np.maximum(min(5, max(1, len(courses) // 4)) - (counts > 0).sum(axis=0), 0)
    distance = abs(counts.sum(axis=0) / counts.sum() - _EPOCHS / _EPOCHS.sum()).sum()
    return int((lacking**2).sum()), float(distance)


def draw_courses(rng: Generator, subjects: int) -> list[list[Epoch]]:
    """Each infant's epochs: of many draws, the one whose grades are most like Cork's."""
    draws = max(1, _DRAWS * 53 // max(subjects, 12))
    return min((_cohort(rng, subjects) for _ in range(draws)), key=_unlikeness)
