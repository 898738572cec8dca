"""Reads the form of a submission, and enters it."""

from dataclasses import dataclass

from starlette.datastructures import FormData, UploadFile
from starlette.requests import Request

from neobench.exchange.entry_file import is_entry_file
from neobench.exchange.importing import submit_entry_file
from neobench.store.entry import About, Entry
from neobench.submitting import submit_upload
from neobench.support.errors import NeobenchError, unknown
from neobench_leaderboard.api.guards import capped
from neobench_leaderboard.api.shapes import FORM_FIELDS

# For the form's texts and boundaries, beside the file.
_SPARE_BYTES = 2**17
_MOST_FIELDS = 100


@dataclass(frozen=True)
class Upload:
    data: bytes
    file_name: str | None
    name: str
    about: About

    def enter(self, benchmark: str, *, token: str, local: bool) -> Entry:
        if not is_entry_file(self.data):
            return submit_upload(
                benchmark,
                self.data,
                name=self.name,
                loopback=local,
                token=token,
                about=self.about,
                file_name=self.file_name,
            )
        if self.about != About():
            raise NeobenchError("An entry file describes itself. Send it with a name at most.")
        name = self.name or None
        return submit_entry_file(benchmark, self.data, loopback=local, token=token, name=name)


def _texts(form: FormData, field: str) -> tuple[str, ...]:
    values = form.getlist(field)
    texts = tuple(value for value in values if isinstance(value, str))
    if len(texts) < len(values):
        raise NeobenchError(f"Send `{field}` as text, not as a file.")
    return texts


async def read_upload(request: Request, benchmark: str, limit_bytes: int) -> Upload:
    message = f"The file is too large: {benchmark} takes at most {limit_bytes // 2**20} MB."
    request = capped(request, limit_bytes + _SPARE_BYTES, message)
    async with request.form(max_files=1, max_fields=_MOST_FIELDS) as form:
        if not isinstance(file := form.get("predictions"), UploadFile):
            raise NeobenchError("Send multipart/form-data, with the file as `predictions`.")
        for field in form:
            if field not in FORM_FIELDS:
                raise unknown("field", field[:80], FORM_FIELDS)
            if FORM_FIELDS[field]["type"] != "array" and len(form.getlist(field)) > 1:
                raise NeobenchError(f"Send `{field}` once.")
        about = About(
            authors="".join(_texts(form, "authors")),
            description="".join(_texts(form, "description")),
            links=_texts(form, "link"),
            training_data=_texts(form, "training_data"),
        )
        return Upload(await file.read(), file.filename, "".join(_texts(form, "name")), about)
