"""Prints the totals of a Meson test log, counting each TAP line as a test. Fails unless some passed and none failed."""

import json
import re
import sys
from collections import Counter
from pathlib import Path

TAP_LINE = re.compile(r"^(ok|not ok)\b(.*)$", re.MULTILINE)
OUTCOMES = {"OK": "passed", "EXPECTEDFAIL": "passed", "SKIP": "skipped"}


def tap_outcome(verdict: str, description: str) -> str:
    if verdict == "not ok":
        return "failed"
    return "skipped" if re.search(r"#\s*skip", description, re.IGNORECASE) else "passed"


def count_program(result: str, output: str) -> Counter[str]:
    counts = Counter(tap_outcome(*line) for line in TAP_LINE.findall(output))
    outcome = OUTCOMES.get(result, "failed")
    # A crash or a time-out fails a program whose lines so far were all "ok".
    if not counts or (outcome == "failed" and not counts["failed"]):
        counts[outcome] += 1
    return counts


def main(log: Path) -> int:
    totals: Counter[str] = Counter()
    for line in log.read_text().splitlines() if log.exists() else []:
        program = json.loads(line)
        totals += count_program(program["result"], program.get("stdout") or "")
    print(f"{totals['passed']} passed, {totals['failed']} failed, {totals['skipped']} skipped")
    return 0 if totals["passed"] and not totals["failed"] else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
