"""One self-contained HTML page about a replayed flight. It holds no script."""

import base64
import io
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from html import escape
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from array_mcts_ros.control.config import Config
from array_mcts_ros.recording.charts import decision_chart, flight_charts
from array_mcts_ros.recording.decision import COLUMNS, Explanation
from array_mcts_ros.recording.rerun import Rerun
from array_mcts_ros.recording.timeline import Timeline
from array_mcts_ros.resources import VERSION

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem;
       color: #1d232a; background: white; overflow-wrap: anywhere }
h2 { margin: 1.8rem 0 .4rem; border-bottom: 1px solid #d5dae0 }
img { width: 100% }
table { border-collapse: collapse }
td, th { padding: .15rem 1.2rem .15rem 0; text-align: left; vertical-align: top }
td:first-child, th { white-space: nowrap }
pre { overflow-x: auto }
.verdict { padding: .6rem 1rem; border-left: 4px solid #13803c; background: #f2f4f7 }
.differs { border-color: #d1341f }
"""


def verdict(rerun: Rerun, timeline: Timeline) -> list[str]:
    """Sentences about the replay as a whole."""
    count, header = timeline.repeated, rerun.header
    which = "The first" if rerun.hindrance else "All"
    said = [f"{which} {count:,} commands are the same, bit for bit."] * bool(count)
    if timeline.different:
        said = [
            f"{timeline.different:,} of {count:,} commands differ, from"
            f" {timeline.first_difference:.1f} s on, by up to {timeline.largest_difference:.3g} N."
        ]
        if rerun.is_varied:
            said.append("Each is what the other settings command in the state that was recorded.")
        elif header.get("backend") == "cuda":
            said.append("It was flown on a GPU, whose searches a replay cannot repeat exactly.")
        elif (version := header.get("version")) != VERSION:
            said.append(f"It was flown with version {version}, and this is {VERSION}.")
        else:
            said.append("Another processor or numba rounds otherwise, and so do changed costs.")
    if rerun.hindrance:
        which = f"The last {timeline.commands - count:,}" if count else "The"
        said.append(f"{which} commands are shown as recorded, but not repeated: {rerun.hindrance}.")
    if rerun.unread:
        said.append(f"{rerun.unread:,} messages were not understood.")
    return said + [rerun.file.damage] * bool(rerun.file.damage)


def write_report(
    path: Path, rerun: Rerun, timeline: Timeline, explained: Explanation | None
) -> None:
    title = f"Flight of {rerun.vehicle.name if rerun.vehicle else rerun.config.vehicle}"
    kind = "verdict differs" if timeline.different or rerun.hindrance else "verdict"
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width">',
        f"{_tag('title', title)}<style>{_STYLE}</style>{_tag('h1', title)}",
        f'<p class="{kind}">{escape(" ".join(verdict(rerun, timeline)))}</p>',
        _table((), _overview(rerun, timeline)),
    ]
    with matplotlib.rc_context({"text.parse_math": False}):  # a user's names may hold a $
        if explained:
            parts += _decision(rerun, explained)
        for heading, figure in flight_charts(rerun, timeline):
            parts += [_tag("h2", heading), _picture(figure, heading)]
    events = [(f"{elapsed:.1f}", text) for elapsed, text in timeline.events]
    if timeline.events_left_out:
        events.append(("", f"and {timeline.events_left_out:,} more"))
    usual, given = asdict(Config()), asdict(rerun.config)
    changed = [(name, str(value)) for name, value in given.items() if value != usual[name]]
    parts += [_tag("h2", "Faults and events"), _table(("time (s)", "what"), events)]
    parts += [_tag("h2", "Parameters that are not at their defaults"), _table((), changed)]
    parts += [_tag("h2", "Vehicle"), _tag("pre", rerun.header.get("vehicle", "")), "</html>\n"]
    path.write_text("\n".join(parts), encoding="utf-8", errors="replace")


def _overview(rerun: Rerun, timeline: Timeline) -> list[tuple[str, str]]:
    header, count = rerun.header, timeline.commands
    modes = ", ".join(f"{mode} {n / count:.0%}" for mode, n in timeline.modes.most_common())
    rows = [
        ("Recording", f"{Path(rerun.file.path).name}, {rerun.file.size / 1e6:.2f} MB"),
        ("Flown with", f"version {header.get('version')}, on the backend {header.get('backend')}"),
        ("Length", f"{timeline.duration:.1f} s"),
        ("Modes", modes),
        ("Commands over 1 ms late", f"{timeline.late:,} of {count:,}"),
    ]
    if rerun.grid:
        rows.append(("Least room to the map", f"{timeline.least_clearance:.3f} m"))
    return rows


def _decision(rerun: Rerun, explained: Explanation) -> list[str]:
    parts = [_tag("h2", f"The decision at {explained.elapsed:.2f} s")]
    parts.append(f"<ul>{''.join(_tag('li', fact) for fact in explained.facts)}</ul>")
    if explained.candidates:
        chart = decision_chart(rerun.planner.vehicle, explained)
        parts += [_picture(chart, "The lines that it weighed"), _table(COLUMNS, explained.table)]
    return parts


def _tag(name: str, text: object) -> str:
    return f"<{name}>{escape(str(text))}</{name}>"


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["".join(_tag("th", head) for head in heads)] * bool(heads)
    lines += ["".join(_tag("td", cell) for cell in row) for row in rows]
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def _picture(figure: Figure, description: str) -> str:
    figure.savefig(png := io.BytesIO(), format="png", dpi=130)
    data = base64.b64encode(png.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'
