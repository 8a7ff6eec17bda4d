"""When a cron expression is due."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from croniter import croniter

from registry.errors import RegistryError


@dataclass(frozen=True)
class Cron:
    """Minute, hour, day, month and weekday, and optionally second, on the clocks of a time zone."""

    expression: str
    timezone: str

    def next_after(self, moment: datetime) -> datetime:
        """A time of day that the clocks skip comes an hour later, and one that they repeat comes once."""
        try:
            zone = ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise RegistryError(
                f"There is no time zone {self.timezone!r}. Give one such as UTC or Europe/Oslo."
            ) from None
        on_the_clock = moment.astimezone(zone)
        try:
            # What is due in every hour goes on through a repeated one. The rest is reckoned on the clock's face.
            expression = _without_equal_ranges(self.expression)
            is_hourly = croniter.expand(expression)[0][1] == ["*"]
            ticks = croniter(expression, on_the_clock if is_hourly else on_the_clock.replace(tzinfo=None))
            while True:
                tick: datetime = ticks.get_next(datetime)
                if (due := tick.replace(tzinfo=tick.tzinfo or zone).astimezone(UTC)) > moment:
                    return due
        except (ValueError, OverflowError):
            raise RegistryError(
                f"{self.expression!r} is no cron expression, or is never due. "
                'Give minute, hour, day, month and weekday: "30 2 * * *" is every night at 02:30.'
            ) from None


def _without_equal_ranges(expression: str) -> str:
    """To cron, 1-1 is 1. croniter takes it for every value."""
    fields = expression.split()

    def values(place: int, text: str) -> object:
        return croniter.expand(" ".join(text if k == place else "*" for k in range(len(fields))))[0][place]

    def narrowed(place: int, item: str) -> str:
        ends = re.fullmatch(r"(\w+)-(\w+)(/\d+)?", item)
        # Both 0 and 7 are Sunday, and from the one to the other is the whole week.
        if not ends or (place == 4 and ends[2] == "7" != ends[1]):
            return item
        return ends[1] if values(place, ends[1]) == values(place, ends[2]) else item

    return " ".join(
        ",".join(narrowed(k, item) for item in field.split(",")) for k, field in enumerate(fields)
    )
