"""What a plant can say about the way its orders files are written."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from linewise.domain.errors import quote
from linewise.domain.fields import Model, Priority, Quantity


def _one_or_many(value: object) -> object:
    return (value,) if isinstance(value, str) else value


def _existing_encoding(name: str) -> str:
    try:
        "x".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{quote(name)} is not an encoding such as cp1252") from None
    return name


Text = Annotated[str, Field(min_length=1)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(_one_or_many)]
Encoding = Annotated[str, AfterValidator(_existing_encoding)]


class OrderColumns(Model):
    """Each is a heading in the file."""

    order: Text | None = None
    board: Text | None = None
    quantity: Text | None = None
    built: Text | None = None
    """Boards that are finished, and are taken off the quantity."""
    remaining: Text | None = None
    """Boards left to build, which count in place of the quantity."""
    unit: Text | None = None
    status: Text | None = None
    closed: Text | None = None
    """A yes, or a date, for each order that is closed."""
    due: Text | None = None
    release: Text | None = None
    priority: Text | None = None
    splittable: Text | None = None


class OrdersFileSettings(Model):
    columns: OrderColumns = OrderColumns()
    ignore_columns: Texts = ()
    """Headings that do not mean what they seem to."""
    encoding: Encoding | None = None
    skip_items: Texts = ()
    """Items to leave out if they are not boards of the plant, with * and ? as wildcards."""
    statuses: dict[Text, Literal["open", "closed"]] = Field(default_factory=dict)
    priorities: dict[Text, Priority] = Field(default_factory=dict)
    units: dict[Text, Quantity] = Field(default_factory=dict)
    """The boards in one of each unit."""
