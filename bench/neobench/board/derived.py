"""Figures that follow from several entries, kept in the store until those entries change."""

import json
from collections.abc import Callable
from typing import Any

from neobench.board.scored import best_effort
from neobench.board.view import View
from neobench.scoring.scores import SCORER_VERSION
from neobench.support.documents import digest_of


def remembered(view: View, name: str, inputs: object, compute: Callable[[], Any]) -> Any:
    """What `compute` gives, which must be JSON. Other `inputs` replace what `name` held."""
    slot = "/".join([view.benchmark.digest, view.key, name])
    digest = digest_of([SCORER_VERSION, inputs])
    with view.store.transaction() as db:
        # With its checksum, so that a row that has changed since counts as missing.
        query = "SELECT ranking FROM rankings WHERE slot = ? AND inputs = ? || checksum(ranking)"
        kept = db.execute(query, (slot, digest)).fetchone()
    if kept:
        return json.loads(kept[0])
    found = compute()
    with best_effort(), view.store.transaction(write=True) as db:
        text = json.dumps(found)
        query = "INSERT OR REPLACE INTO rankings VALUES (?, ? || checksum(?), ?)"
        db.execute(query, (slot, digest, text, text))
    return found
