"""Local spellings of dates, turned into ISO 8601."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta

from linewise.domain.errors import quote
from linewise.files.headings import plain

# English, German, French, Spanish, Italian, Dutch and Portuguese. Any unique start will do.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?(?:Z|[-+]\d\d:\d\d)?)?|\d{8}(?:T.*)?")
_CLOCK = re.compile(
    r"(?i)(?:[\s,]+(?:at\s+)?|T)(?P<hour>\d\d?)"
    r"(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?|(?=\s*[ap]\.?m))"
    r"\s*(?:(?P<half>[ap])\.?m\.?|uhr|h)?\s*(?P<zone>Z|UTC|GMT)?(?P<offset>[-+]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"(?i)^(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,?\s+")
_FILLER = re.compile(r"(?i)(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b|[年月日년월일]")
_WORD = re.compile(r"\d+|[^\W\d_]+")
_EXCEL_SERIAL = re.compile(r"[3-9]\d{4}(?:[.,]\d+)?")
_EXCEL_EPOCH = datetime.fromisoformat("1899-12-30")
_ORDERS = ("dmy", "mdy", "ymd")
_LONGEST_DATE = 60


class DateReader:
    """Reads the dates of one file. One such as 25/04/2027 settles 03/04/2027 in the same file."""

    def __init__(self, cells: Iterable[str], date_order: str | None) -> None:
        self._stated = date_order
        self._orders = {date_order} if date_order else set(_ORDERS)
        if not date_order:
            for text in set(cells):
                if text and not _ISO.fullmatch(text):
                    self._orders &= set(_readings(_split(text)[0])) or self._orders

    def __call__(self, text: str) -> str:
        """ISO 8601, with a time and an offset only where `text` has them."""
        if _ISO.fullmatch(text):
            return text
        if _EXCEL_SERIAL.fullmatch(text):
            return _from_excel(float(text.replace(",", ".")))
        day, clock = _split(text)
        readings = _readings(day)
        if not readings:
            raise ValueError(f"{quote(text)} is not a date such as 2027-01-04 or 2027-01-04 18:00")
        days = {readings[order] for order in readings if order in self._orders}
        if len(days) == 1:
            return days.pop().isoformat() + clock
        if self._stated:
            raise ValueError(f"{quote(text)} is not a date with date_order {self._stated}")
        if not days:
            raise ValueError(
                f"{quote(text)}: the file mixes day-first and month-first dates; "
                "correct them, or set date_order in the plant file to find the odd ones"
            )
        if "dmy" in self._orders and day.count(".") >= 2:  # Only day-first countries write dots.
            return readings["dmy"].isoformat() + clock
        meanings = " or ".join(f"{each.day} {each:%B %Y}" for each in sorted(days))
        raise ValueError(
            f"{quote(text)} may be {meanings}; set date_order to dmy, mdy or ymd in the plant file"
        )


def _from_excel(serial: float) -> str:
    moment = _EXCEL_EPOCH + timedelta(seconds=round(serial * 86_400))
    return moment.date().isoformat() if serial.is_integer() else moment.isoformat()


def _split(text: str) -> tuple[str, str]:
    """The day as it is written, and the time of day in ISO 8601 or nothing."""
    clock = _CLOCK.search(text) if len(text) <= _LONGEST_DATE else None
    if not clock or len(_WORD.findall(text[: clock.start()])) < 3:
        return text, ""
    hour = int(clock["hour"])
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] in "pP" else 0)
    time = f"T{hour:02}:{clock['minute'] or '00'}:{clock['second'] or '00'}"
    offset = clock["offset"] or ("Z" if clock["zone"] else "")
    return text[: clock.start()], time.replace("T24:00:00", "T23:59:59") + offset


def _readings(text: str) -> dict[str, date]:
    """The day that `text` means under each order in which it is a day."""
    words = _WORD.findall(_FILLER.sub(" ", _WEEKDAY.sub("", text[:_LONGEST_DATE])))
    if len(words) != 3:
        return {}
    readings = {}
    for order in _ORDERS:
        year, month, day = (words[order.index(letter)] for letter in "ymd")
        if len(year) in (2, 4) and len(day) <= 2 and len(month) <= 12:
            with suppress(ValueError, OverflowError):
                full_year = int(year) + (2000 if len(year) == 2 else 0)
                readings[order] = date(full_year, _month_number(month), int(day))
    if not all(word.isdigit() for word in words) or len(words[0]) == 4:
        # A named month or a leading year means the same everywhere.
        return dict.fromkeys(_ORDERS, next(iter(readings.values()))) if readings else {}
    return readings


def _month_number(word: str) -> int:
    if word.isdigit():
        return int(word)
    start = " " + plain(word)
    (number,) = (n for n, names in enumerate(_MONTHS, 1) if len(word) > 2 and start in " " + names)
    return number
