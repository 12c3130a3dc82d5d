"""The log of a long run over seeds: one line of JSON for each, so that the run can resume."""

import json


def read_log(log):
    """The last record of each seed. An interrupted run may have left half a line."""
    lines = log.read_text().splitlines() if log and log.exists() else []
    return {r["seed"]: r for r in (json.loads(line) for line in lines if line.endswith("}"))}


def append(log, record):
    if log:
        with log.open("a") as file:
            print(json.dumps(record), file=file)
