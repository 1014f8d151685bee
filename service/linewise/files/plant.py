"""The plant file, with the board files that it names."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import BaseModel, ValidationError

from linewise.domain.board import BUILT_IN_CLASSES, Board, Spot
from linewise.domain.errors import InputError, unknown
from linewise.domain.fields import Model
from linewise.domain.plant import Plant, parse_plant
from linewise.files.boards.settings import BoardSource, PackageRule
from linewise.files.limits import MAX_PLANT_BYTES
from linewise.files.plant_faults import Location, explain
from linewise.files.text import decode, listed, read_bytes
from linewise.files.yaml_tree import YamlMap, line_of, parse_yaml

if TYPE_CHECKING:
    from linewise.files.boards.layout import Layout

_Part = TypeVar("_Part", bound=BaseModel)


class _FileKeys(Model):
    """What a plant file has beyond the plant itself."""

    packages: tuple[PackageRule, ...] = ()
    boards: tuple[BoardSource, ...] = ()


@dataclass(frozen=True)
class LoadedPlant:
    plant: Plant
    layouts: dict[str, "Layout"]
    """By id, for the boards that come from placement files."""
    package_rules: tuple[PackageRule, ...]
    own_warnings: list[str]
    """About the plant file itself."""

    @property
    def warnings(self) -> list[str]:
        """With those of its boards. One that several boards share is given once."""
        boards = defaultdict(list)
        for board, layout in self.layouts.items():
            for warning in layout.warnings:
                boards[warning].append(board)
        for each in self.plant.boards if self.plant.motion_by_machine else ():
            if each.program_warning:
                boards[each.program_warning].append(each.id)
        return self.own_warnings + [
            f"{'boards' if ids[1:] else 'board'} {listed(ids)}: {text}"
            for text, ids in boards.items()
        ]


def read_plant(path: Path) -> Plant:
    """The plant in a YAML file. Raises InputError with the file, the line and the cause."""
    return load_plant(path).plant


def load_plant(path: Path) -> LoadedPlant:
    return _PlantFile(Path(path)).load()


def plant_sources(path: Path) -> list[Path]:
    """The plant file and the files that it names, whether they exist or not. Never raises."""
    sources = [path]
    with suppress(InputError, OSError, ValueError):
        for source in _PlantFile(path).board_sources().values():
            sources += source.paths(path.parent)
        for folder in list(filter(Path.is_dir, sources[1:])):
            from linewise.files.boards.designs.odb import files_in

            sources += files_in(folder)
    return list(dict.fromkeys(sources))


class _PlantFile:
    def __init__(self, path: Path) -> None:
        text, doubt = decode(read_bytes(path, MAX_PLANT_BYTES), path)
        tree = parse_yaml(text, path)
        if not isinstance(tree, YamlMap):
            raise InputError(f"{path}: not a plant file; `linewise init` writes one to start from")
        self._path = path
        self._tree = tree
        self._warnings = [f"{path}: {doubt}; save it as UTF-8"] if doubt else []
        own_classes = tree.get("classes")
        self._classes = [*BUILT_IN_CLASSES, *(own_classes if isinstance(own_classes, dict) else ())]
        models = tree.get("machine_models")
        self._has_motion = any(
            isinstance(model, dict) and (model.get("turret") or model.get("gantry"))
            for model in (models.values() if isinstance(models, dict) else ())
        )

    def load(self) -> LoadedPlant:
        data = {key: value for key, value in self._tree.items() if value is not None}
        if data.get("version") == "1":
            data["version"] = 1
        rules = self._validated(_FileKeys, {"packages": data.pop("packages", ())}, ()).packages
        self._check_classes(rules)
        layouts: dict[int, Layout] = {}
        for index, source in self.board_sources().items():
            if not layouts:
                data["boards"] = list(data["boards"])
            layouts[index], data["boards"][index] = self._resolved(index, source, rules)
        try:
            plant = parse_plant(data)
        except ValidationError as error:
            raise explain(error, self._path, self._tree, (Plant, _FileKeys)) from None
        by_id = {plant.boards[index].id: layout for index, layout in layouts.items()}
        return LoadedPlant(plant, by_id, rules, self._warnings)

    def board_sources(self) -> dict[int, BoardSource]:
        """By position in `boards`."""
        boards = self._tree.get("boards")
        sources = {}
        for index, board in enumerate(boards if isinstance(boards, list) else ()):
            if not isinstance(board, dict):
                continue
            keys = {key: board[key] for key in BoardSource.model_fields if key in board}
            if keys and "components" in board:
                cause = f"a board that lists components cannot also have {', '.join(keys)}"
                raise self._error(("boards", index), cause)
            if keys and "placements" in board:
                raise self._error(("boards", index), "a board takes its placements from its file")
            if board.keys() <= Board.model_fields.keys() - {"components"}:
                raise self._error(("boards", index), "a board needs either file or components")
            if "file" in keys:
                sources[index] = self._validated(BoardSource, keys, ("boards", index))
        return sources

    def _resolved(
        self, index: int, source: BoardSource, rules: tuple[PackageRule, ...]
    ) -> tuple["Layout", dict[str, Any]]:
        """A board's layout, and its entry with components in place of files."""
        from linewise.files.boards.layout import read_layout  # Its rules are slow to load.

        given = self._tree["boards"][index]
        entry = {key: value for key, value in given.items() if key not in BoardSource.model_fields}
        try:
            layout = read_layout(source, self._path.parent, rules, self._classes)
            entry["components"] = layout.components_per_board()
            if self._has_motion:
                entry["placements"] = _spots(layout)
            _check_panel(str(entry.setdefault("boards_per_panel", layout.boards)), layout.boards)
        except InputError as error:
            raise self._error(
                ("boards", index, "file"), f"board {given.get('id')}: {error}"
            ) from None
        return layout, entry

    def _check_classes(self, rules: tuple[PackageRule, ...]) -> None:
        for index, rule in enumerate(rules):
            if rule.part_class and rule.part_class not in self._classes:
                cause = unknown("class", rule.part_class, self._classes)
                raise self._error(("packages", index, "class"), cause)

    def _validated(self, model: type[_Part], data: object, within: Location) -> _Part:
        try:
            return model.model_validate(data)
        except ValidationError as error:
            raise explain(error, self._path, self._tree, (Plant, _FileKeys), within) from None

    def _error(self, location: Location, cause: str) -> InputError:
        return InputError(f"{self._path}, line {line_of(self._tree, location)}: {cause}")


def _spots(layout: "Layout") -> list[Spot]:
    return [
        Spot(row.designator, name, row.x_mm, row.y_mm, row.rotation, row.side)
        for row, name, *_ in layout.placed
        if row.side
    ]


def _check_panel(boards_per_panel: str, boards_in_file: int) -> None:
    if boards_per_panel.isdecimal() and int(boards_per_panel[:9]) % boards_in_file:
        raise InputError(
            f"boards_per_panel is {boards_per_panel}, but the file holds {boards_in_file} boards; "
            "leave it out, or set boards_in_file: 1 to count the whole file as one board"
        )
