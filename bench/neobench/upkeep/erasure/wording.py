"""Takes an infant's ids out of free text."""

import re
from collections.abc import Iterable
from typing import Any

from neobench.cohort.reader import Cohort
from neobench.upkeep.erasure.infant import Infant

ERASED = "[erased]"


class Censor:
    def __init__(self, gone: Iterable[str], kept: Iterable[str]) -> None:
        # A small number in a sentence is seldom an id.
        self._gone = {id.lower() for id in gone if not re.fullmatch(r"\d{0,3}", id)}
        ids = self._gone | {id.lower() for id in kept if not re.fullmatch(r"\d{0,3}", id)}
        # The longest first, since one infant's id may begin with another's.
        choices = "|".join(map(re.escape, sorted(ids, key=len, reverse=True))) or r"(?!)"
        self._pattern = re.compile(rf"(?<![^\W_])({choices})(?:_\w+)?(?![^\W_])", re.IGNORECASE)

    @classmethod
    def of(cls, infant: Infant, name: str, versions: Iterable[Cohort]) -> "Censor":
        """For what is said of one cohort, in which an id means this infant and no other."""
        gone, known = set(infant.ids.get(name, ())), set()
        for cohort in versions:
            recordings, labels = infant.recordings.get(cohort.digest, set()), cohort.labels
            gone |= recordings | set(labels["id"][labels["recording"].isin(recordings)])
            known |= {*cohort.recordings["recording"], *cohort.recordings["subject"]}
        return cls(gone, known)

    def _is_gone(self, found: re.Match[str]) -> bool:
        return found[1].lower() in self._gone

    def finds(self, text: str) -> bool:
        return any(map(self._is_gone, self._pattern.finditer(text)))

    def blanked(self, value: Any) -> Any:
        """A JSON value, with each of the ids in its texts replaced."""
        if isinstance(value, dict):
            return {key: self.blanked(one) for key, one in value.items()}
        if isinstance(value, list | tuple):
            return [self.blanked(one) for one in value]
        if isinstance(value, str):
            return self._pattern.sub(lambda one: ERASED if self._is_gone(one) else one[0], value)
        return value

    def remark(self, text: str) -> str:
        """A note or a reason. One about this infant alone goes whole, as it may give a label."""
        named = list(map(self._is_gone, self._pattern.finditer(text)))
        return ERASED if named and all(named) else str(self.blanked(text))
