"""Random histories of a register, against a plain model of it and a mirror that is kept from the feed alone."""

import itertools
import random
from dataclasses import dataclass, field

import pytest

from support.register import PLAIN

ENDING = ("moved", "replaced", "destroyed")
WHY = ("--reason", "A test")
COMPARED = ("height_system", "benchmark", "height_m", "latitude", "status")


@dataclass
class Height:
    system: str
    release: str
    value: float
    year: int


@dataclass(eq=False)
class Mark:
    name: str
    latitude: float = 60.0
    events: dict = field(default_factory=dict)
    heights: list = field(default_factory=list)
    pulled_at: dict = field(default_factory=dict)

    @property
    def status(self):
        status = "good"
        for _, event in sorted(self.events.values()):
            if status != "destroyed" or event == "replaced":
                status = event if event in ("not-found", "damaged", "destroyed") else "good"
        return status

    def is_present(self, year):
        return self.status != "destroyed" and all(
            when < year for when, event in self.events.values() if event in ENDING
        )


class Story:
    """Each step is done in the registry and in the model. Every date is different, and dates come in any order."""

    def __init__(self, registry, seed):
        self.registry, self.random, self.numbers = registry, random.Random(seed), itertools.count()
        self.years = iter(self.random.sample(range(1800, 2020), 220))
        self.marks = [Mark(f"M{k}") for k in range(6)]
        self.standing, self.runs, self.mirror, self.event = [], [], {}, 0
        registry.load(
            "benchmarks", "benchmark,latitude,longitude\n" + "\n".join(f"{m.name},60,10" for m in self.marks)
        )

    def usable(self, mark, system):
        return [
            height
            for height in mark.heights
            if height.system == system and height.release in self.standing
            and int(height.release[1:]) > mark.pulled_at.get(system, -1)
            and mark.is_present(height.year)
        ]  # fmt: skip

    def current(self):
        pairs = [(mark, self.usable(mark, system)) for mark in self.marks for system in "ST"]
        return [(mark, max(own, key=lambda h: self.standing.index(h.release))) for mark, own in pairs if own]

    def import_and_publish(self):
        year = next(self.years)
        # Within the datum's limit of each other.
        values = {
            mark: round(10 + self.random.random() / 1000, 7) for mark in self.random.sample(self.marks, 3)
        }
        rows = "\n".join(f"{mark.name},{value},{year}-06-01" for mark, value in values.items())
        run_id = self.registry.load("heights", f"benchmark,height_m,date\n{rows}", *PLAIN)["run_id"]
        known = {mark: value for mark, value in values.items() if mark.is_present(year)}
        self.runs.append((run_id, year, known, set()))
        self.publish(self.runs[-1])

    def publish(self, run=None):
        if not self.runs:
            return
        run_id, year, values, pulled = run or self.random.choice(self.runs)
        system, release = self.random.choice("ST"), f"r{next(self.numbers)}"
        taken = [m for m in values if m in self.marks and m.is_present(year) and (m, system) not in pulled]
        command = ("publish", run_id, "--system", system, "--release", release)
        if not taken:
            assert "no heights to publish" in self.registry.refuses(*command)
            return
        done = self.registry(*command)
        self.standing.append(release)
        for mark in taken:
            mark.heights.append(Height(system, release, values[mark], year))
        in_system = sum(height.system == system for _, height in self.current())
        assert (done["heights"], done["kept"]) == (len(taken), in_system - len(taken))

    def record(self):
        mark, year = self.random.choice(self.marks), next(self.years)
        event = self.random.choice([*ENDING, "replaced", "found", "not-found", "damaged"])
        mark.events[
            self.registry("record", mark.name, event, "--date", f"{year}-06-01", *WHY)["event_id"]
        ] = (year, event)

    def retire_event(self):
        mark = self.random.choice(self.marks)
        if mark.events:
            self.registry("retire", "event", mark.events.popitem()[0], *WHY)

    def rename(self):
        mark, name = self.random.choice(self.marks), f"N{next(self.numbers)}"
        self.registry("rename", mark.name, name, *WHY)
        mark.name = name

    def correct_position(self):
        mark = self.random.choice(self.marks)
        mark.latitude = round(60 + self.random.random(), 6)
        self.registry("amend", "benchmark", mark.name, "--set", f"latitude={mark.latitude}", *WHY)

    def merge(self):
        duplicate, into = self.random.sample(self.marks, 2)
        self.registry("merge", duplicate.name, into.name, "--force", *WHY)
        into.events |= duplicate.events
        for system in "ST":
            if not self.usable(into, system):
                had = {height.release for height in into.heights}
                into.heights += [
                    height for height in self.usable(duplicate, system) if height.release not in had
                ]
        self.marks[self.marks.index(duplicate)] = new = Mark(f"M{next(self.numbers)}b")
        self.registry.load("benchmarks", f"benchmark,latitude,longitude\n{new.name},60,10")

    def withdraw_release(self):
        if self.standing:
            release = self.standing.pop(self.random.randrange(len(self.standing)))
            system = self.registry.value("SELECT height_system FROM api.release WHERE release = %s", release)
            self.registry("withdraw", "--system", system, "--release", release, *WHY)

    def withdraw_height(self):
        if current := self.current():
            mark, shown = self.random.choice(current)
            self.registry("withdraw", "--system", shown.system, "--benchmark", mark.name, *WHY)
            mark.pulled_at[shown.system] = next(self.numbers)
            for *_, pulled in self.runs:
                pulled.add((mark, shown.system))

    def check(self, reader, step):
        shown = {row["id"]: row for row in reader.rows("TABLE api.height")}
        assert sorted((*(row[key] for key in COMPARED), row["release"]) for row in shown.values()) == sorted(
            (height.system, mark.name, height.value, mark.latitude, mark.status, height.release)
            for mark, height in self.current()
        ), step
        for row in reader.rows("SELECT * FROM api.changes_since_event(%s)", self.event):
            self.event = row["event"]
            assert (row["id"] in self.mirror) == (row["change"] != "added"), step
            self.mirror[row["id"]] = row
            if row["change"] == "removed":
                del self.mirror[row["id"]]
        # The feed leaves out a height that is released again with the same values.
        same = {*next(iter(shown.values()), {})} - {"release", "run_id", "published_at"}
        assert {n: [row[key] for key in same] for n, row in self.mirror.items()} == {
            n: [row[key] for key in same] for n, row in shown.items()
        }, step


@pytest.mark.parametrize("seed", range(2))
def test_a_random_history(registry, seed):
    story, reader = Story(registry.logged_in_as("operator"), seed), registry.logged_in_as("reader")
    weights = {"import_and_publish": 6, "record": 4, "retire_event": 2, "publish": 2, "merge": 2}
    weights |= dict.fromkeys(("rename", "correct_position", "withdraw_release", "withdraw_height"), 1.5)
    for number, step in enumerate(story.random.choices([*weights], [*weights.values()], k=60)):
        getattr(story, step)()
        story.check(reader, (number, step))
    events = [row["event"] for row in reader.rows("TABLE api.event ORDER BY 1")]
    assert events == list(range(1, len(events) + 1)) and len(events) > 20
