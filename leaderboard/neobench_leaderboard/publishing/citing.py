"""What to cite for a board or an entry, as a sentence and as BibTeX."""

from dataclasses import dataclass

from neobench.exchange.entry_file import EntryFile
from neobench.exchange.paper_tables import latex_text
from neobench.splits.benchmark import Benchmark


@dataclass(frozen=True)
class Citation:
    key: str
    authors: str
    title: str
    board: str
    year: str
    # Empty where the site was built without being told its address.
    url: str

    @property
    def text(self) -> str:
        parts = (self.authors, self.title, self.board, self.year)
        return " ".join([*(f"{part.rstrip('.')}." for part in parts if part), self.url]).strip()

    @property
    def bibtex(self) -> str:
        # BibTeX counts braces even where they are escaped.
        fields = {"author": self.authors, "title": self.title, "howpublished": self.board}
        lines = [
            f"  {name} = {{{{{latex_text(text.replace('{', '(').replace('}', ')'))}}}}},"
            for name, text in fields.items()
            if text
        ]
        lines += [f"  {k} = {{{v}}}," for k, v in (("year", self.year), ("url", self.url)) if v]
        return "\n".join([f"@misc{{{self.key},", *lines, "}"])


def entry_citation(file: EntryFile, benchmark: Benchmark, board: str, url: str) -> Citation:
    title = f"{file.name}: entry {file.id} on {benchmark.name}"
    return Citation(
        f"neobench-{file.id}", file.about.authors, title, board, file.body["created"][:4], url
    )


def data_citations(*benchmarks: Benchmark) -> list[str]:
    manifests = [cohort.manifest for one in benchmarks for cohort in one.cohorts.values()]
    return list(dict.fromkeys(about.citation for about in manifests if about.citation))
