"""Who gave a label: the raters that rows name, and the columns that are a rater's grade."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from neobench.cohort.layout import CONSENSUS
from neobench.support.errors import NeobenchError, first_few
from neobench.tables import cells
from neobench.tables.headers import normalise
from neobench.tables.table import quoted
from neobench.tasks.hie import HIE
from neobench_datasets.meanings.headers import GRADE_COLUMNS, REMARKS, words_of
from neobench_datasets.meanings.sheet import Sheet


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile("|".join(words.split()))


_RATER = r"(?:rater|expert|reviewer|grader|reader)"
_RATER_COLUMN = re.compile(
    rf"grade[\W_]*{_RATER}?[\W_]*(\w+?)\W*|{_RATER}[\W_]*(\w+?)(?:_grade)?|(\w+?)_grade"
)
_PERSON = _any_of(
    f"{_RATER} annotator scorer observer assessor neurologist neurophysiologist dr prof"
)
_AGREED = _any_of("consensus final agreed adjudicated resolved majority gold truth")
_GRADE = _any_of("grades? grading hie eeg background severity score class label")
# About a grade, and not one.
_NO_GRADE = _any_of(
    r"date time confiden\w* \w*certain\w* name by id no number count initials diff\w* agreement "
    r"reached kappa"
)
_OTHER_THINGS = _any_of(
    r"ivh pvl gmh gm papile h(a?)emorrhage mri cus uss? ultrasound cranial ct imaging injury "
    r"barkovich sarnat thompson clinical encephalopathy exam\w* apgar rop nec bpd pda rds aki "
    r"murmur placenta\w* outcome bayley gmfcs cp aeeg cfm quality arte?i?facts? noise impedance "
    r"seizures? sleep swc auto\w* algorithm model predict\w* ai cnn machine asphyxia acidosis"
)
# The grade of another moment or side, or one that was worked out.
_OCCASIONS = _any_of(
    r"hrs? hours? days? dol weeks? pre post before after during cooling rewarm\w* baseline "
    r"admission discharge follow\w* visit session epoch left right first initial prelim\w* "
    r"provisional original old previous prior last next worst best max\w* min\w* mean average "
    r"median mode"
)
_SUPERSEDING = _any_of(r"revis\w* correct\w* updated? amended new overall adjudicat\w* reference")
_TIMED = re.compile(r"(?<![a-z\d])(\d+_?[hd]|[hdt]_?\d+)(?![a-z\d])")


def _has(words: list[str], pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, words))


def rater_name(text: str) -> str:
    if _has(words_of(text), _AGREED):
        return CONSENSUS
    name = re.sub(rf"^{_RATER}[\W_]*(?=\w)", "", text.strip().lower())
    return name.upper() if len(name) == 1 else name or CONSENSUS


def row_raters(sheet: Sheet, usual: str, labelled: list[bool]) -> list[str]:
    """Each row's rater. A blank in a row that is `labelled` must not pass for the consensus."""
    names, answer = sheet.texts("rater"), sheet.settings.blank_rater
    if sheet.has("rater"):
        sheet.use("rater", "the rater of each row")
    for row in range(1, len(names) if answer == "above" else 0):
        names[row] = names[row] or names[row - 1]
    blanks = [row for row, name in enumerate(names) if labelled[row] and not name]
    if any(names) and blanks and usual == CONSENSUS and answer != "consensus":
        raise NeobenchError(
            f"{first_few(map(sheet.table.where, blanks))}: the rater is blank. For the rater of "
            "the row above, pass --set blank_rater=above; for the consensus, blank_rater=consensus."
        )
    known = {name: sheet.intake.identities.rater(rater_name(name)) for name in dict.fromkeys(names)}
    return [known[name] if name else usual for name in names]


def grade_of(text: str) -> int | None:
    try:
        return cells.label(text, HIE, abstain_ok=False, zero_ok=True)
    except ValueError:
        return None


def _holds_grades(sheet: Sheet, column: str) -> bool:
    held = sheet.held(column)
    known = {text: text == cells.NO_RESULT or grade_of(text) is not None for text in set(held)}
    return 2 * sum(known[text] for text in held) >= len(held) > 0


def _grades(sheet: Sheet, column: str) -> list[int | None]:
    known = {text: grade_of(text) for text in set(sheet.table.peek(column))}
    return [known[text] for text in sheet.table.peek(column)]


def _name(column: str) -> str:
    if found := _RATER_COLUMN.fullmatch(column):
        return next(filter(None, found.groups()))
    own = (
        word for word in words_of(column) if not (_GRADE.fullmatch(word) or _has([word], _PERSON))
    )
    return "_".join(own)


def _kind(sheet: Sheet, column: str) -> str:
    """What a column is, by its header and then by what it holds."""
    if column in sheet.mapped:
        return {"grade": "plain", "consensus": "agreed"}.get(column, "rater")
    header = re.sub(r"[(\[]?[01] ?(-|–|to) ?4[)\]]?", "", sheet.header(column))
    words, name, grades = words_of(header), _name(column), _holds_grades(sheet, column)
    usual = bool(_RATER_COLUMN.fullmatch(column)) and (grades or "grade" in words)
    if _has(words_of(sheet.table.title(column)), _OTHER_THINGS) and not _has(words, _AGREED):
        return "unclear" if grades else "spare"
    if column in ("grade", "consensus"):
        return "plain" if column == "grade" else "agreed"
    person = _has(words, _PERSON)
    if REMARKS.search(column) or (_has(words, _NO_GRADE) and not (person and grades and usual)):
        return "spare"
    if not (grades or usual):
        return "spare"
    worded = any(re.search("[a-zA-Z]", text) for text in sheet.held(column))
    graded = person or worded or _has(words, _GRADE)
    # A surname or initials may be spelt like anything.
    if _has(words, _OTHER_THINGS) and not (person and len(name) < 4):
        return "other" if graded else "spare"
    numbered = name.isdigit() and int(name) > 5 and not person
    if _has(words, _AGREED):
        return "agreed"
    if _has(words, _SUPERSEDING) or (words and all(map(_GRADE.fullmatch, words))):
        return "rival"
    if graded and (numbered or _has(words, _OCCASIONS) or _TIMED.search(normalise(header))):
        return "occasion"
    if graded and name and (person or len(name) == 1 or name.isdigit()) and name != column:
        return "rater" if usual else "likely"
    if usual:
        return "named"
    initials = re.fullmatch(r"([A-Z]\.?){1,3} ?\d?", header) is not None
    unnamed = column.startswith("#") and column != "#1"
    return "unclear" if graded or initials or unnamed else "numbers"


@dataclass
class GradeColumns:
    # The grade of the rater that the row names, else of the consensus.
    plain: str | None = None
    agreed: list[str] = field(default_factory=list)
    raters: dict[str, str] = field(default_factory=dict)

    def all(self) -> list[str]:
        return [*filter(None, [self.plain]), *self.agreed, *self.raters]


def _sorted_columns(sheet: Sheet) -> dict[str, list[str]]:
    kinds, spare = defaultdict(list), sheet.spare()
    for column in sheet.table.columns:
        chosen = column in sheet.mapped and column.startswith("grade_") and "(" not in column
        if (
            chosen
            or column in ("grade", "consensus")
            or (column in spare and column not in GRADE_COLUMNS)
        ):
            kinds[_kind(sheet, column)].append(column)
    return kinds


def has_grades(sheet: Sheet) -> bool:
    found = _sorted_columns(sheet)
    return any(found[kind] for kind in ("plain", "agreed", "rater", "named", "likely", "occasion"))


def _tracks(sheet: Sheet, column: str, others: list[str]) -> bool:
    """Whether a column agrees with the grades too often to be about something else."""
    own = _grades(sheet, column)
    for other in others:
        pairs = [pair for pair in zip(own, _grades(sheet, other), strict=True) if None not in pair]
        same = [mine for mine, theirs in pairs if mine == theirs]
        if len(same) >= max(0.7 * len(pairs), 4) and len(set(same)) > 2:
            return True
    return False


def _differ(sheet: Sheet, one: str, other: str) -> list[int]:
    pairs = enumerate(zip(_grades(sheet, one), _grades(sheet, other), strict=True))
    return [row for row, (a, b) in pairs if None not in (a, b) and a != b]


def grade_columns(sheet: Sheet) -> GradeColumns:
    """A column votes only if it plainly is a rater's grade of this EEG."""
    kinds = _sorted_columns(sheet)
    found = GradeColumns(next(iter(kinds["plain"]), None), kinds["agreed"])
    by_row = sheet.has("rater") and not (kinds["rater"] or kinds["named"])
    truths = [*found.agreed, *([] if by_row else kinds["plain"])]
    # Where the truth is given for every row, no other column can change it.
    settled = bool(truths) and all(map(any, zip(*(_grades(sheet, c) for c in truths), strict=True)))
    voters, named = kinds["rater"] + kinds["likely"] * (not settled), kinds["named"]
    doubted = [*named, *kinds["occasion"], *kinds["rival"]]
    forms = {column.startswith("grade") for column in named}
    if len(doubted) == 1 and "grad" in doubted[0] and not (voters or found.all()):
        voters = doubted
    elif len(forms) == 1 and ((settled and True in forms) or (named[1:] and not voters)):
        voters += named
    for column in sorted(voters, key=sheet.table.position):
        found.raters[column] = sheet.intake.identities.rater(rater_name(_name(column)))
    if len(found.all()) == 1 and found.agreed and sheet.has("rater"):
        found.plain, found.agreed = found.agreed[0], []
    _review(sheet, kinds, found, truths, settled)
    return found


def _review(
    sheet: Sheet, kinds: dict[str, list[str]], found: GradeColumns, truths: list[str], settled: bool
) -> None:
    free = (f"grade_{letter}" for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ" * 80)
    free = (name for name in free if name[-1] not in found.raters.values())
    kinds["unclear"] += [c for c in kinds["numbers"] if _tracks(sheet, c, found.all())]
    for column in kinds["other"]:
        sheet.pass_over(column, "it grades something other than this EEG", next(free))
    for column in kinds["rival"]:
        if column in found.raters:
            continue
        if settled and not any(_differ(sheet, column, truth) for truth in truths):
            sheet.leave_out(column, f"it repeats {quoted(sheet.header(truths[0]))}")
        elif truths and truths[0] in sheet.mapped:
            sheet.pass_over(column, "--column names another as the grade", next(free))
        else:
            sheet.ask(
                column, "may be the grade that counts, or one rater's", "consensus", next(free)
            )
    for kind in ("likely", "named", "occasion", "unclear"):
        what = "another time or side" if kind == "occasion" else "something else"
        for column in (column for column in kinds[kind] if column not in found.raters):
            if settled:
                sheet.pass_over(column, "it is not known to be a rater's grade", next(free))
            else:
                doubt = f"holds grades, which may be a rater's of this EEG, or of {what}"
                sheet.ask(column, doubt, next(free), "consensus" if found.plain else "grade")
    _settle_truths(sheet, found, truths)


def _settle_truths(sheet: Sheet, found: GradeColumns, truths: list[str]) -> None:
    """Of two columns that each claim to be the truth, the one that `--column` names holds."""
    first, *others = sorted(truths, key=lambda column: column not in sheet.mapped) or [""]
    for column in others:
        if not (rows := _differ(sheet, first, column)):
            continue
        if first in sheet.mapped and column not in sheet.mapped:
            sheet.leave_out(column, "--column names another as the grade")
        else:
            sheet.ask(
                column,
                f"and {quoted(sheet.header(first))} could each be the grade that counts, and "
                f"differ in {first_few(map(sheet.table.where, rows))}",
                "consensus" if column != "grade" else "grade",
            )
        found.plain = None if column == found.plain else found.plain
        found.agreed = [one for one in found.agreed if one != column]
