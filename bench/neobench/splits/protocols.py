"""Opens benchmarks. A cohort gets the folds of a protocol once, and they are stored."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from filelock import FileLock

from neobench.cohort.reader import Cohort, all_cohorts, open_cohort
from neobench.splits.benchmark import Benchmark, FeedbackRule, Fold
from neobench.splits.files import folds_of, read_split, split_files, split_path, write_split
from neobench.splits.folds import (
    holding_out,
    members,
    read_folds,
    scored_subjects,
    site_folds,
    stratified_groups,
)
from neobench.splits.hidden import hidden_subjects, without_hidden
from neobench.splits.holdouts import record_holdouts
from neobench.support import plugins
from neobench.support.errors import NeobenchError, unknown
from neobench.support.workspace import Workspace, WorkspaceLike, check_name, open_workspace
from neobench.tables.reader import TableSource

_FOLD_COUNTS = {"3fold": 3, "5fold": 5, "10fold": 10}
PROTOCOLS = (*_FOLD_COUNTS, "loso", "by-site")
_FROM = "from-"


def _stored_protocols(home: Workspace, cohort: Cohort) -> list[str]:
    return sorted(path.stem for path in split_files(home, cohort.digest))


def _benchmark(
    home: Workspace, cohort: Cohort, protocol: str, folds: Sequence[Fold], **hiding: Any
) -> Benchmark:
    used = {digest for fold in folds for digest, _ in fold.train}
    others = all_cohorts(home) if used - {cohort.digest} else []
    cohorts = {one.digest: one for one in [*others, cohort] if one.digest in used or one is cohort}
    official = cohort.manifest.official and protocol in cohort.manifest.splits
    return Benchmark(cohort, protocol, tuple(folds), cohorts, official, **hiding)


def _read(home: Workspace, cohort: Cohort, protocol: str) -> Benchmark:
    split = read_split(split_path(home, cohort.digest, protocol))
    hiding = {key: split[key] for key in ("feedback", "blind_to")}
    private = tuple(sorted(split["private"]))
    return _benchmark(home, cohort, protocol, folds_of(split), private=private, **hiding)


def _store(home: Workspace, benchmark: Benchmark) -> Benchmark:
    for name in plugins.registered("split check"):
        plugins.load("split check", name)(benchmark)
    path = split_path(home, benchmark.cohort.digest, benchmark.protocol)
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(home.splits / ".lock"):
        if not path.exists():
            write_split(path, benchmark)
        elif _read(home, benchmark.cohort, benchmark.protocol).digest != benchmark.digest:
            raise NeobenchError(f"{benchmark.name} exists with other folds. Choose another name.")
    if benchmark.hidden:
        record_holdouts(home)
    return benchmark


def store_benchmark(
    cohort: Cohort,
    protocol: str,
    folds: Sequence[Fold],
    *,
    private: Sequence[str] = (),
    feedback: FeedbackRule = "full",
    workspace: WorkspaceLike = None,
) -> Benchmark:
    """Check a split and keep it. A stored split never changes."""
    home = open_workspace(workspace)
    hiding = {"private": tuple(sorted(private)), "feedback": feedback}
    return _store(home, _benchmark(home, cohort, protocol, folds, **hiding))


def store_with_ladder(benchmark: Benchmark, workspace: WorkspaceLike = None) -> Benchmark:
    """The one change that a stored split allows, since it only ever shows less."""
    home, changed = open_workspace(workspace), replace(benchmark, feedback="ladder")
    with FileLock(home.splits / ".lock"):
        benchmark.cohort.require_current()
        write_split(split_path(home, benchmark.cohort.digest, benchmark.protocol), changed)
    record_holdouts(home)
    return changed


def _stratified(cohort: Cohort, protocol: str, hidden: set[str]) -> list[Fold]:
    return holding_out(cohort, stratified_groups(cohort, _FOLD_COUNTS[protocol], hidden=hidden))


def _blind_folds(benchmark: Benchmark, workspace: WorkspaceLike) -> list[Fold]:
    cohort, protocol = benchmark.cohort, benchmark.protocol
    if protocol in _FOLD_COUNTS and protocol not in cohort.manifest.splits:
        hidden = hidden_subjects(cohort, workspace)
        if len(hidden) > benchmark.blind_to:
            return _stratified(cohort, protocol, hidden)
    return list(benchmark.folds)


def usable_folds(benchmark: Benchmark, workspace: WorkspaceLike = None) -> list[Fold]:
    """The folds as a model may have them. With nothing hidden they are the benchmark's own.

    None trains on a hidden infant, and folds that were stratified by labels which have been
    hidden since are drawn again without those.
    """
    cohorts = benchmark.cohorts.values()
    return [without_hidden(one, cohorts, workspace) for one in _blind_folds(benchmark, workspace)]


def check_protocol_name(cohort: Cohort, protocol: str) -> str:
    """Refuse a name of the user's choosing that could pass for a standard protocol."""
    if protocol in (*PROTOCOLS, *cohort.manifest.splits) or protocol.startswith(_FROM):
        raise NeobenchError(f"{protocol!r} names a standard protocol. Choose another name.")
    return check_name("split", protocol)


def add_split(name: str, table: TableSource, *, workspace: WorkspaceLike = None) -> Benchmark:
    """Store a user's own folds as `COHORT/NAME`."""
    cohort_name, _, protocol = name.partition("/")
    cohort = open_cohort(cohort_name, workspace=workspace)
    if not protocol:
        raise NeobenchError(f"Name the split too, as in {cohort_name}/mine.")
    check_protocol_name(cohort, protocol)
    return store_benchmark(cohort, protocol, read_folds(cohort, table), workspace=workspace)


def _inherited(home: Workspace, cohort: Cohort, protocol: str) -> list[Fold] | None:
    """An amended cohort keeps its infants in the folds they had."""
    parent = next((c for c in all_cohorts(home) if c.digest == cohort.manifest.parent), None)
    kept = set(scored_subjects(cohort))
    if parent is None or not kept <= set(scored_subjects(parent)):
        return None
    if protocol in _stored_protocols(home, parent):
        earlier = _read(home, parent, protocol)
        folds = None if earlier.hidden else _blind_folds(earlier, home)
    else:
        folds = _drawn(home, parent, protocol)
    sides = [
        [members(cohort, kept & {s for _, s in side}) for side in (fold.train, fold.test)]
        for fold in folds or []
    ]
    return [Fold(train, test) for train, test in sides if test] or None


def _drawn(home: Workspace, cohort: Cohort, protocol: str) -> list[Fold] | None:
    everyone = scored_subjects(cohort)
    if protocol.startswith(_FROM):
        other = open_cohort(protocol.removeprefix(_FROM), workspace=home)
        return [Fold(members(other, scored_subjects(other)), members(cohort, everyone))]
    if folds := _inherited(home, cohort, protocol):
        return folds
    if protocol in cohort.manifest.splits:
        return holding_out(cohort, cohort.manifest.splits[protocol])
    if protocol in _FOLD_COUNTS:
        return _stratified(cohort, protocol, hidden_subjects(cohort, home))
    if protocol == "by-site":
        return site_folds(cohort)
    return holding_out(cohort, [[one] for one in everyone]) if protocol == "loso" else None


def open_benchmark(
    name: str | Benchmark, *, workspace: WorkspaceLike = None, create: bool = True
) -> Benchmark:
    """`COHORT/PROTOCOL`, or a cohort's default protocol. `create` stores folds drawn anew.

    The protocols are `3fold`, `5fold`, `10fold`, `loso`, `by-site`, `from-OTHER` (train on the
    cohort OTHER), those that came with the cohort, and stored splits.
    """
    if isinstance(name, Benchmark):
        return name
    home = open_workspace(workspace)
    cohort_name, _, protocol = name.partition("/")
    cohort = open_cohort(cohort_name, workspace=home)
    protocol = protocol or cohort.task.default_protocol
    if protocol.startswith(_FROM):
        protocol = _FROM + open_cohort(protocol.removeprefix(_FROM), workspace=home).versioned_name
    stored = _stored_protocols(home, cohort)
    if protocol in stored:
        return _read(home, cohort, protocol)
    blind_to = len(hidden_subjects(cohort, home))
    folds = _drawn(home, cohort, protocol)
    if folds is None:
        raise unknown("protocol", protocol, {*PROTOCOLS, *cohort.manifest.splits, *stored})
    drawn = _benchmark(home, cohort, protocol, folds, blind_to=blind_to)
    return _store(home, drawn) if create else drawn


def all_benchmarks(workspace: WorkspaceLike = None) -> list[Benchmark]:
    """Every benchmark whose folds are stored."""
    home = open_workspace(workspace)
    return [
        _read(home, cohort, protocol)
        for cohort in all_cohorts(home)
        for protocol in _stored_protocols(home, cohort)
    ]


def benchmark_by_digest(digest: str, workspace: WorkspaceLike = None) -> Benchmark:
    for benchmark in all_benchmarks(workspace):
        if benchmark.digest == digest:
            return benchmark
    raise NeobenchError(
        f"The workspace no longer has the benchmark {digest[:12]}. Restore its cohort and split."
    )
