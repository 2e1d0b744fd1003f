"""`load` on saved results of every kind, with one part of each changed at random.

`load` must raise an `InputError` or give results, quickly and in little memory. Format 1 has no
checksum, so its results must also give a summary. In later formats the checksum refuses every such
change, so it is forged here to reach the code behind it. The argument is the number of files.
"""

import hashlib
import json
import random
import resource
import sys
import tempfile
import time
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import rrr_sm
from tests.benchmarks.harness import report

VALUES = [None, True, -1, 0, 2, 10**9, 10**30, 0.5, 1e308, float("nan"), "", "x", [], {}, [[0]]]


def originals(folder):
    """The members of the files in tests/saved, and of newly saved results."""
    returns = rrr_sm.log_returns(rrr_sm.datasets.three_companies())
    firm, regimes = rrr_sm.datasets.private_company(), rrr_sm.DDMMarkovSwitchingVAR
    fresh = {
        "student": regimes(returns["JPM"], distribution="t", arch=1, garch=1).fit(),
        "moving": regimes(returns["JPM"], exog_tvtp=returns["PEP"].shift()).fit(),
        "bvar": rrr_sm.ConjugateBVAR(returns).fit(draws=200),
        "cost": rrr_sm.cost_of_equity(rrr_sm.datasets.three_companies_accounts(), riskless=0.02),
        "value": rrr_sm.PrivateCompanyValuation(
            firm["book_value"], 0.03 * firm["book_value"], known_values=3 * firm["book_value"][::20]
        ).fit(),
    }
    for name, results in fresh.items():
        results.save(folder / f"{name}.rrr")
    saved = sorted(Path(__file__).parents[1].glob("saved/*/*.rrr"))
    for path in sorted(folder.iterdir()) + saved:
        with zipfile.ZipFile(path) as archive:
            yield {name: archive.read(name) for name in archive.namelist()}


def places(node):
    """Every (container, key) in a JSON tree."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from places(node[key])


def damaged(members, rng):
    members, manifest = dict(members), json.loads(members["result.json"])
    arrays = [f"arrays/{number}" for number in range(len(members) - 1)]
    (node, key), (other, other_key) = rng.sample(list(places(manifest["contents"])), 2)
    match rng.choice(["replace", "replace", "copy", "delete", "bytes"]):
        case "replace":
            node[key] = rng.choice(VALUES)
        case "copy":
            node[key] = json.loads(json.dumps(other[other_key]))
        case "delete":
            del node[key]
        case "bytes":
            blob = bytearray(members[name := rng.choice(arrays)])
            at = rng.randrange(len(blob) // 8 + 1) * 8
            blob[at : at + 8] = rng.choice([bytes(8), b"\xff" * 8, rng.randbytes(8)])
            members[name] = bytes(blob)
    text = json.dumps([manifest["model"], manifest["contents"]]).encode()
    if "checksum" in manifest:
        digest = hashlib.sha256(b"".join([text, *map(members.get, arrays)]))
        manifest["checksum"] = digest.hexdigest()
    return members | {"result.json": json.dumps(manifest)}


def outcome(path):
    try:
        results = rrr_sm.load(path)
    except rrr_sm.InputError:
        return "refused"
    try:
        results.summary().as_text()
    except (rrr_sm.InputError, rrr_sm.EstimationError):
        return "opened, and its summary was refused"
    except Exception:
        return f"opened, and the summary of {type(results).__name__} failed"
    return "opened"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rng, counts, slowest = random.Random(0), Counter(), 0.0
    with tempfile.TemporaryDirectory() as folder:
        files, path = list(originals(Path(folder))), Path(folder) / "damaged"
        for _ in range(int(sys.argv[1]) if sys.argv[1:] else 3000):
            members = damaged(rng.choice(files), rng)
            kind = "forged" if '"checksum"' in members["result.json"] else "format 1"
            with zipfile.ZipFile(path, "w") as archive:
                for name, contents in members.items():
                    archive.writestr(name, contents)
            start = time.process_time()
            counts[f"{kind}: {outcome(path)}"] += 1
            slowest = max(slowest, time.process_time() - start)
    for what, count in sorted(counts.items()):
        print(f"{count:5} {what}")
    late = sum(counts[what] for what in counts if "format 1" in what and "failed" in what)
    report("summaries of format 1 that failed", late, at_most=0)
    report("the slowest file, processor seconds", slowest)
    report("peak memory, MB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)
