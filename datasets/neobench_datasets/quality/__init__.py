"""Quality checks, the cohort card, and the search for duplicates."""

from typing import TYPE_CHECKING

from neobench.support.workspace import Workspace

if TYPE_CHECKING:
    from neobench.cohort.reader import Cohort


def workspace_of(cohort: "Cohort") -> Workspace:
    return Workspace(cohort.folder.parents[2])
