"""When each rank computes, from SimGrid's trace: whenever it is in no MPI call."""

from collections import defaultdict
from pathlib import Path

Spans = list[tuple[float, float]]


def read_trace(path: Path) -> dict[int, Spans]:
    """The spans of each rank between the program's two barriers, in seconds from the first."""
    events, ranks, values = {}, {}, {}
    calls: dict[int, list[tuple[float, str]]] = defaultdict(list)
    for fields in map(str.split, path.read_text().replace('"', "").splitlines()):
        if fields[:1] == ["%EventDef"]:
            events[fields[2]] = fields[1]
        event = events.get(fields[0]) if fields else None
        if event == "PajeCreateContainer" and fields[5].startswith("rank-"):
            ranks[fields[2]] = int(fields[5].removeprefix("rank-"))
        elif event == "PajeDefineEntityValue":
            values[fields[1]] = fields[3]
        elif event in ("PajePushState", "PajePopState") and fields[3] in ranks:
            calls[ranks[fields[3]]].append((float(fields[1]), values[fields[4]] if event == "PajePushState" else ""))

    spans = {}
    for rank, own in calls.items():
        first, last = (i for i, (_, name) in enumerate(own) if name == "PMPI_Barrier")
        start = own[first + 1][0]
        spans[rank] = [(own[i][0] - start, own[i + 1][0] - start) for i in range(first + 1, last, 2)]
    return spans


def merge(spans: Spans, gap: float = 0) -> Spans:
    merged: Spans = []
    for start, end in sorted(span for span in spans if span[1] > span[0]):
        if merged and start <= merged[-1][1] + gap:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged


def length(spans: Spans) -> float:
    return sum(end - start for start, end in merge(spans))


def hidden_part(fine: Spans, coarse: Spans) -> float:
    """Of the time in which some coarse rank computes, the part in which the given fine one does too."""
    return 1 - (length(fine + coarse) - length(fine)) / length(coarse)
