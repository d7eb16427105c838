"""When a study of a studies file runs by itself."""

import re
from zoneinfo import available_timezones

from cobre_pipeline.case.files.documents.schema import Document
from cobre_pipeline.case.problems import Problems

_CRON = re.compile(r"@(hourly|daily|midnight|weekly|monthly|yearly)|[\w*,/#?-]+(\s+[\w*,/#?-]+){4}")
_CRON_FIELDS = {"minute": (0, 59), "hour": (0, 23), "day": (1, 31), "month": (1, 12), "weekday": (0, 7)}
_CRON_VALUE = re.compile(r"(?<![/#\d])\d{1,9}")  # a step follows "/", and the week of the month "#"


class Schedule(Document):
    cron: str
    timezone: str = "UTC"


def check_schedule(schedule: Schedule, problems: Problems, place: tuple[str, str]) -> None:
    fix = 'Give minute, hour, day, month and weekday, as in "0 2 * * *".'
    if not _CRON.fullmatch(schedule.cron.strip()):
        problems.error(*place, "schedule.cron", f"{schedule.cron!r} is not a cron schedule.", fix)
    else:
        for (name, (first, last)), text in zip(_CRON_FIELDS.items(), schedule.cron.split(), strict=False):
            if any(not first <= int(value) <= last for value in _CRON_VALUE.findall(text)):
                message = f"{schedule.cron!r} is not a cron schedule: its {name} is not from {first} to {last}."
                problems.error(*place, "schedule.cron", message, fix)
    if schedule.timezone not in available_timezones() | {"UTC"}:
        fix = "Use a name of the IANA database, such as America/Sao_Paulo."
        problems.error(*place, "schedule.timezone", f"{schedule.timezone!r} is not a time zone.", fix)
