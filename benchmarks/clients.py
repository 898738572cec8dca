"""Fifty clients submit and read at once, on a loopback server of this benchmark's own.

Each sends every file twice, as after a lost answer, and one file more than its quota allows.
"""

import os
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import requests
from harness import ROOT, report

sys.path.append(str(ROOT / "tests"))
from graded import answers, toy_benchmark
from neobench.hosting.tokens import all_tokens, issue_token
from neobench.store import Store
from neobench.support.workspace import open_workspace
from served import serving

CLIENTS, QUOTA = 50, 2


def visit(url, benchmark, number, token):
    """Each request, as (kind, status, the entry's id, seconds)."""
    found, query = [], {"benchmark": benchmark.name}
    with requests.Session() as session:
        session.trust_env = False

        def timed(kind, method, route, **options):
            start = time.perf_counter()
            answer = session.request(method, f"{url}/api/v1/{route}", params=query, **options)
            id = answer.json().get("id") if kind == "submit" else None
            found.append((kind, answer.status_code, id, time.perf_counter() - start))

        for attempt in range(QUOTA + 1):
            table = answers(benchmark.truth, 0.3, 10 * number + attempt).to_csv(index=False)
            form = {"data": {"name": f"{number}-{attempt}"}, "files": {"predictions": ("p", table)}}
            for _ in range(2):
                headers = {"Authorization": f"Bearer {token}"}
                timed("submit", "POST", "entries", headers=headers, timeout=300, **form)
            timed("read", "GET", "results", timeout=300)
    return found


def main():
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NEOBENCH_HOME"] = folder
        benchmark = toy_benchmark(open_workspace(), subjects=55, epochs=3)
        tokens = [issue_token(f"lab {n}", daily_quota=QUOTA) for n in range(CLIENTS)]
        with serving(folder, "--rate=100000") as url, ThreadPoolExecutor(CLIENTS) as pool:
            start = time.perf_counter()
            visits = pool.map(lambda pair: visit(url, benchmark, *pair), enumerate(tokens))
            made = [request for one in visits for request in one]
            seconds = time.perf_counter() - start
        accepted = Counter(id for _, _, id, _ in made if id)
        assert accepted == {entry.id: 2 for entry in Store().entries()}
        assert [token.used_today for token in all_tokens()] == [QUOTA] * CLIENTS
        assert Counter(status for _, status, _, _ in made if status != 200) == {429: 2 * CLIENTS}
    latencies = {
        f"{kind}_{name}_s": float(np.percentile([one[3] for one in made if one[0] == kind], share))
        for kind in ("submit", "read")
        for name, share in (("median", 50), ("p95", 95), ("slowest", 100))
    }
    report(requests=len(made), entries=len(accepted), seconds=seconds, **latencies)


if __name__ == "__main__":
    main()
