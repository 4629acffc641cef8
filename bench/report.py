"""A run as Markdown and as JSON."""

import json
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bench.results import PERCENTILES, Figure, Findings, Latency, Row


@dataclass
class Run:
    setting: dict[str, str]
    warnings: list[str] = field(default_factory=list)
    parts: dict[str, Findings] = field(default_factory=dict)

    @property
    def rows(self) -> list[Row]:
        return [row for findings in self.parts.values() for row in findings.rows]


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 or not value else f"{value:#.3g}".rstrip(".")


def _figure(figure: Figure | None) -> str:
    return f"{_number(figure.value)}{'' if figure.unit.startswith('/') else ' '}{figure.unit}" if figure else ""


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Padded, so that it reads as well in a terminal."""
    lines = [list(heads), *([cell.replace("|", "\\|") for cell in row] for row in rows)]
    widths = [max(3, *(len(line[column]) for line in lines)) for column in range(len(heads))]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _cells(row: Row) -> list[str]:
    target = ""
    if row.target:
        sign, unit = (
            "≤" if row.target.relation == "at most" else "≥",
            row.ours.unit if row.ours and not row.peer else "",
        )
        bound = f"{row.target.bound:,.0f}" if row.target.bound >= 100 else f"{row.target.bound:.3g}"
        target = f"{sign} {bound}{'' if unit.startswith('/') else ' '}{unit}".rstrip()
    ratio = "" if row.ratio is None else _number(row.ratio)
    spread = ""
    if len(row.ratios) > 1:
        low, _, high = statistics.quantiles(row.ratios, method="inclusive")
        spread = f"{_number(low)} to {_number(high)}"
    return [row.measure, _figure(row.ours), row.against, _figure(row.peer), ratio, spread, target, row.verdict]


def summary(rows: Sequence[Row]) -> str:
    table = _table(
        ["Measure", "Ours", "Against", "Theirs", "Ratio", "Middle half", "Target", "Result"], map(_cells, rows)
    )
    problems = dict.fromkeys(
        f"- {row.against or row.measure}, {row.verdict}: {row.problem}" for row in rows if row.problem
    )
    return "\n\n".join([table, "\n".join(problems)]).rstrip()


def latency_table(latencies: Sequence[Latency]) -> str:
    heads = ["Round trip, µs", "Offered/s", "Answered/s", "Requests", "Refused", *(f"p{each}" for each in PERCENTILES)]
    rows = (
        [
            each.name,
            *(f"{count:,.0f}" for count in (each.rate, each.achieved_rate, each.count, each.refused)),
            *(_number(each.us(percentile)) for percentile in (*PERCENTILES, 100)),
            f"{each.late_us(50):,.1f} / {each.late_us(99):,.1f}",
        ]
        for each in latencies
    )
    return _table([*heads, "Max", "Generator late, p50 / p99"], rows)


def markdown(run: Run) -> str:
    blocks = ["# Benchmark", *(f"**{warning}**" for warning in run.warnings)]
    blocks += [summary(run.rows)] if run.rows else []
    blocks.append("\n".join(f"- {name}: {value}" for name, value in run.setting.items()))
    for name, findings in run.parts.items():
        latencies = sorted(findings.sweep, key=lambda each: each.name) or findings.latencies
        if latencies or findings.notes:
            blocks += [f"## {name}", *([latency_table(latencies)] if latencies else []), *findings.notes]
    return "\n\n".join(blocks) + "\n"


def _row_json(row: Row) -> dict[str, Any]:
    parts = {"ours": row.ours, "peer": row.peer, "target": row.target}
    fields = {"measure": row.measure, "against": row.against or None, "ratio": row.ratio}
    fields |= {"result": row.verdict or None, "problem": row.problem or None}
    return fields | {name: part._asdict() if part else None for name, part in parts.items()}


def _latency_json(latency: Latency) -> dict[str, Any]:
    return {
        "name": latency.name,
        "offered_per_second": latency.rate,
        "answered_per_second": latency.achieved_rate,
        "requests": latency.count,
        "refused": latency.refused,
        "us": {f"p{each}": latency.us(each) for each in PERCENTILES} | {"max": latency.us(100)},
        "generator_late_us": {f"p{each}": latency.late_us(each) for each in (50, 99)},
        "hdr_histogram_ns": latency.histogram.encode().decode(),
    }


def write(run: Run, folder: Path) -> None:
    parts = {
        name: {
            "seconds": findings.seconds,
            "rows": [_row_json(row) for row in findings.rows],
            "latencies": [_latency_json(each) for each in findings.latencies],
            "sweep": [_latency_json(each) for each in findings.sweep],
            "notes": findings.notes,
        }
        for name, findings in run.parts.items()
    }
    document = {"setting": run.setting, "warnings": run.warnings, "parts": parts}
    (folder / "results.json").write_text(json.dumps(document, indent=1) + "\n")
    (folder / "results.md").write_text(markdown(run), encoding="utf-8")
