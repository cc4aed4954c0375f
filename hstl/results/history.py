"""`history/`: each command that changed the folder, and how it ended."""

import socket
from dataclasses import dataclass, field
from datetime import UTC, datetime

from hstl.results.shapes import Count
from hstl.text.display import listed, plural

RUNNING, KILLED, FINISHED = "running", "killed", "finished"


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


@dataclass
class Entry:
    """It is saved as its command begins, so one that was killed has no `outcome`."""

    command: str
    started: str = field(default_factory=now)
    host: str = field(default_factory=socket.gethostname)
    outcome: str = ""
    plans: list[str] = field(default_factory=list)  # When each of its invocations started.
    peak_bytes: dict[str, Count] = field(default_factory=dict)  # Of a worker, by algorithm.
    shared_cores: dict[str, bool] = field(default_factory=dict)  # Whether a host had more busy workers than cores.
    pruned: dict[str, Count] = field(default_factory=dict)  # These three are by algorithm.
    pruned_failures: dict[str, Count] = field(default_factory=dict)
    given_up: dict[str, Count] = field(default_factory=dict)
    is_undone: bool = False  # All that it pruned has been put back.
    doubts: list[str] = field(default_factory=list)  # What a merge found.

    def for_a_referee(self) -> list[str]:
        """Whatever makes the folder's runs other than all that were planned and made."""
        acts = [_act("gave up", self.given_up, "planned run")]
        if not self.is_undone:
            acts += [
                _act("pruned", self.pruned, "run"),
                _act("removed the record of", self.pruned_failures, "failed run"),
            ]
        told = listed([act for act in acts if act])
        if told and self.outcome != FINISHED:
            told = f"was cut short. At most, it {told}"
        return [f"On {self.started[:10]}, the command `{self.command}` {told}."] if told else []


def _act(verb: str, counts: dict[str, int], noun: str) -> str:
    return f"{verb} {plural(sum(counts.values()), noun)} of {listed(list(counts))}" if counts else ""
