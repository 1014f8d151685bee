"""The files that `linewise init` writes."""

from datetime import UTC, date, datetime, timedelta
from importlib.resources import files
from pathlib import Path

from linewise.domain.errors import InputError

ORDERS_FILE = "orders.csv"
_BOARD_FILE = "sensor.csv"


def write_starter(plant_file: Path) -> list[Path]:
    """A plant with a placement file and orders beside it. Overwrites nothing."""
    templates = files(__name__)
    contents = {
        plant_file: (templates / "plant.yaml").read_text(encoding="utf-8"),
        plant_file.with_name(_BOARD_FILE): (templates / _BOARD_FILE).read_text(encoding="utf-8"),
        plant_file.with_name(ORDERS_FILE): _orders(datetime.now(UTC).date()),
    }
    for path in contents:
        if path.exists():
            raise InputError(f"{path} exists, so nothing was written; name another folder")
    try:
        plant_file.parent.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            path.write_text(content, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}") from None
    return list(contents)


def _orders(today: date) -> str:
    return (
        "order,board,quantity,due,priority\n"
        f"WO-1,controller,1200,{today + timedelta(days=6)},normal\n"
        f"WO-2,sensor,4000,{today + timedelta(days=5)},high\n"
        f"WO-3,controller,2500,{today + timedelta(days=12)},low\n"
    )
