"""What a user can say about a board's files, in the plant file or on the command line."""

from pathlib import Path
from typing import Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from linewise.domain.fields import Id, Model, Quantity, Side
from linewise.domain.orders_file import Encoding, Text, Texts

Unit: TypeAlias = Literal["mm", "cm", "um", "inch", "mil"]


class BomColumns(Model):
    """Each is a heading in the file."""

    designator: Text | None = None
    value: Text | None = None
    package: Text | None = None
    part_number: Text | None = None
    part_class: Text | None = Field(None, alias="class")
    dnp: Text | None = None
    """Marks the parts that are left off."""
    fitted: Text | None = None
    """Says "no" for the parts that are left off."""


class PlacementColumns(BomColumns):
    """Each is a heading or, for a file without headings, a column number from 1."""

    x: Text | None = None
    y: Text | None = None
    rotation: Text | None = None
    side: Text | None = None


class BoardSource(Model):
    file: Texts | dict[Side, Text]
    bom: Text | None = None
    columns: PlacementColumns = PlacementColumns()
    bom_columns: BomColumns = BomColumns()
    units: Unit | None = None
    encoding: Encoding | None = None
    boards_in_file: Quantity | None = None
    skip: Texts = ()
    place: Texts = ()

    def placement_files(self, folder: Path) -> list[tuple[Path, Side | None]]:
        if isinstance(self.file, dict):
            return [(_resolve(folder, name), side) for side, name in self.file.items()]
        return [(_resolve(folder, name), None) for name in self.file]

    def bom_file(self, folder: Path) -> Path | None:
        return _resolve(folder, self.bom) if self.bom else None

    def paths(self, folder: Path) -> list[Path]:
        bom = self.bom_file(folder)
        return [path for path, _ in self.placement_files(folder)] + ([bom] if bom else [])

    @field_validator("file", mode="before")
    @classmethod
    def _names_files(cls, value: object) -> object:
        names = list(value.values()) if isinstance(value, dict) else value
        names = [names] if isinstance(names, str) else names
        is_valid = (
            isinstance(names, list | tuple)
            and names
            and all(isinstance(name, str) and name for name in names)
            and (not isinstance(value, dict) or value.keys() <= {"top", "bottom"})
        )
        if not is_valid:
            raise ValueError("give a file, a list of files, or {top: FILE, bottom: FILE}")
        return value


class PackageRule(Model):
    match: Texts = Field(min_length=1)
    """Package names, in any letter case, with * and ? as wildcards."""
    part_class: Id | None = Field(None, alias="class")
    feeder_slots: Quantity | None = None
    skip: Text | None = None
    """The reason why no machine places it."""

    @model_validator(mode="after")
    def _places_or_skips(self) -> Self:
        if (self.part_class is None) == (self.skip is None):
            raise ValueError("give either class, or skip with a reason")
        return self


def _resolve(folder: Path, name: str) -> Path:
    """Plant files written on Windows have backslashes."""
    return folder / name.replace("\\", "/")
