"""Tables whose columns are set apart by spaces.

Neither positions nor word counts can be trusted: long names shift the columns, values hold spaces
and may be empty. So a row is lined up by its numbers and its side, which are unmistakable, and the
words in between are then shared among the text columns.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import groupby

from linewise.files.boards.coordinates import EAGLE_ANGLE, NUMBER
from linewise.files.boards.sides import side_named
from linewise.files.headings import Vocabulary
from linewise.files.limits import MAX_COLUMNS, MAX_PREAMBLE_ROWS
from linewise.files.tables import Document, Row, Table, tidy

_WORD = re.compile(r'"[^"]*"(?!\S)|\S+')
_SPACED_UNIT = re.compile(r"(?<=\d) (mm|mil)(?=\s+[-\dTB])")
_OPEN_QUOTE = re.compile(r'\s"[^"]*$')
_EAGLE_POSITION = re.compile(r"Position (\(\w+\))(?= +Orientation)")
_EAGLE_POINT = re.compile(r"\((-?[\d.]+ -?[\d.]+)\)")
_MOST_LINES_IN_A_CELL = 20
_LONGEST_HEADING_WORDS = 3
_MOST_WORDS = 48
_MOST_STRETCHES = 4
_NUMERIC_FIELDS = ("x", "y", "pins")
# A row's shape has a letter for each word: a Number, an Angle such as R90, a Side, Both a number
# and a side (the layer "1"), or Text.
_PATTERNS = {"number": "([NB])", "rotation": "([NBA])", "designator": "(.)"}
# How many words n text columns may take: at least one each, then fewer; as few or many as can be.
_ELASTIC = ("{n,}?", "{n,}", "*?", "*")
# What counts as a side: a side, then the name of some other layer, then nothing at all.
_ATTEMPTS = (
    ("[SB]", ("{n}",)),
    ("S", _ELASTIC),
    ("T", ("{n}",)),
    ("[SBT]", _ELASTIC),
    ("", _ELASTIC),
)

_Spans = tuple[tuple[int, int], ...]


def find_spaced_table(document: Document, vocabulary: Vocabulary) -> Table | None:
    """A table of placements, whose numbers show where the columns are in each row."""
    text = _EAGLE_POSITION.sub(r"X \1 Y \1", document.text, count=1)
    if text != document.text:
        text = _EAGLE_POINT.sub(r" \1 ", text)
    return _find(document, text, vocabulary, lambda *layout: RowSplitter(*layout).split)


def find_aligned_table(document: Document, vocabulary: Vocabulary) -> Table | None:
    """A table of text alone, such as Eagle's BOM, in which each cell stands under its heading."""

    def cutter(_: Sequence[str], starts: Sequence[int]) -> Callable[[str], list[str]]:
        spans = list(zip(starts, [*starts[1:], None], strict=True))

        def cut(line: str) -> list[str]:
            is_across = any(line[n - 1 : n + 1].isalpha() and n < len(line) for n in starts[1:])
            if is_across and not any(map(str.isdigit, line)):  # A title.
                return [line.strip()]
            return [line[start:end].strip() for start, end in spans]

        return cut

    return _find(document, document.text, vocabulary, cutter)


def _find(
    document: Document,
    text: str,
    vocabulary: Vocabulary,
    make_splitter: Callable[[Sequence[str], Sequence[int]], Callable[[str], list[str]]],
) -> Table | None:
    lines = text.split("\n")
    for index, line in enumerate(lines[:MAX_PREAMBLE_ROWS]):
        headings, starts = _headings(line, vocabulary)
        columns = vocabulary.columns(headings)
        if not vocabulary.missing(columns) and sum(map(len, columns.values())) > len(headings) / 3:
            fields = {index: name for name, indices in columns.items() for index in indices}
            split = make_splitter([fields.get(n, "") for n in range(len(headings))], starts)
            body = [Row(n, split(row)) for n, row in _whole_rows(lines, index + 1) if row != line]
            source, preamble = str(document.path), "\n".join(lines[:index])
            rows = tidy(body, len(headings), source, headings)
            return Table(source, headings, columns, rows, preamble, " ")
    return None


def _whole_rows(lines: list[str], index: int) -> Iterator[tuple[int, str]]:
    """The rows from `index` on, with their line numbers. A quoted description may hold newlines."""
    while index < len(lines):
        row, end = lines[index], index + 1
        if row.count('"') % 2 and _OPEN_QUOTE.search(row):
            following = lines[end : end + _MOST_LINES_IN_A_CELL]
            closing = next((n for n, line in enumerate(following, 1) if '"' in line), 0)
            if closing and following[closing - 1].rstrip().partition('"')[2] == "":
                end += closing
                row = " ".join(lines[index:end])
        if row.strip():
            yield index + 1, row
        index = end


def words_of(line: str) -> list[str]:
    return _WORD.findall(line) if '"' in line else line.split()


def _headings(line: str, vocabulary: Vocabulary) -> tuple[list[str], list[int]]:
    """The headings and where each starts. "Mid X" is one heading, and so is "X (mm)"."""
    words = [word for word in _WORD.finditer(line) if word[0].strip("#")][:MAX_COLUMNS]
    headings, starts = [], []
    while words:
        for count in range(min(_LONGEST_HEADING_WORDS, len(words)), 0, -1):
            heading = line[words[0].start() : words[count - 1].end()]
            if count == 1 or (vocabulary.field(heading) and not _is_two(heading, words[count:])):
                break
        headings.append(heading.strip('"'))
        starts.append(words[0].start())
        del words[:count]
    return headings, starts


def _is_two(heading: str, following: Sequence[re.Match[str]]) -> bool:
    """In "Ref X Y" the X does not belong to Ref, as it does in "Ref X Ref Y"."""
    if heading == "Part Value" and following and following[0][0] in ("Device", "Package"):  # Eagle.
        return True
    is_axis_pair = bool(following) and heading[-2:].lower() + following[0][0].lower() == " xy"
    return is_axis_pair or "  " in heading or "\t" in heading


@lru_cache(maxsize=4096)
def _letter(word: str) -> str:
    word = word.strip('"')
    if NUMBER.fullmatch(word):
        return "B" if word in ("1", "2", "16") else "N"
    if word[-1:].isdigit():
        return "A" if EAGLE_ANGLE.match(word) else "T"
    return "S" if side_named(word) else "T"


class RowSplitter:
    def __init__(self, fields: Sequence[str], starts: Sequence[int] = ()) -> None:
        """`fields` names the columns, and `starts` says where their headings are, if anywhere."""
        self._fields = fields
        self._starts = starts
        self._groups: list[tuple[str, list[int]]] = []
        """The kind and columns of each thing to find. Adjacent text columns are found as one."""
        for kind, group in groupby(range(len(fields)), lambda index: _kind(fields[index])):
            indices = list(group)
            self._groups += [(kind, indices)] if kind == "text" else [(kind, [i]) for i in indices]
        # Each further stretch of text multiplies the ways to line up a row.
        self._may_stretch = sum(kind == "text" for kind, _ in self._groups) <= _MOST_STRETCHES
        self._word_by_word = [tuple((cells[0], cells[-1] + 1) for _, cells in self._groups)]
        self._line_ups: dict[str, list[_Spans]] = {}

    def split(self, line: str) -> list[str]:
        """One cell for each column. A line that fits no pattern is left whole in the first."""
        if line.count(" m") > 1:
            line = _SPACED_UNIT.sub(r"\1", line)
        words = words_of(line)[:_MOST_WORDS]
        shape = "".join(map(_letter, words))
        if shape not in self._line_ups:
            self._line_ups[shape] = self._line_up(shape)
        choices = self._line_ups[shape]
        if choices == self._word_by_word and '"' not in line:
            return words
        if not choices:
            return [line.strip()] + [""] * (len(self._fields) - 1)
        spans = choices[0] if len(choices) == 1 else self._nearest_to_headings(line, choices)
        cells: list[str] = []
        for (_, indices), (start, end) in zip(self._groups, spans, strict=True):
            if end - start == len(indices):
                cells += words[start:end]
            elif len(indices) == 1:
                cells.append(" ".join(words[start:end]))
            else:
                cells += self._shared(line, start, end, indices)
        return [_unquoted(cell) for cell in cells] if '"' in line else cells

    def _line_up(self, shape: str) -> list[_Spans]:
        """The ways to give each group its words. If one word to a column fits, that is it."""
        for side, stretches in _ATTEMPTS if self._may_stretch else _ATTEMPTS[:1]:
            matches = (re.fullmatch(self._pattern(side, each), shape) for each in stretches)
            if found := [tuple(map(m.span, range(1, len(self._groups) + 1))) for m in matches if m]:
                return list(dict.fromkeys(found))
        return []

    def _pattern(self, side: str, stretch: str) -> str:
        patterns = _PATTERNS | {"side": f"({side})", "text": f"(.{stretch})"}
        return "".join(patterns[kind].replace("n", str(len(cells))) for kind, cells in self._groups)

    def _nearest_to_headings(self, line: str, choices: list[_Spans]) -> _Spans:
        """A footprint such as 0402, or a value such as B, can pass for a neighbouring column."""
        offsets = [word.start() for word in _WORD.finditer(line)]

        def distance(spans: _Spans) -> int:
            return sum(
                abs(offsets[start] - self._starts[indices[0]])
                for (kind, indices), (start, end) in zip(self._groups, spans, strict=True)
                if kind != "text" and start < end
            )

        is_padded = self._starts and "  " in line
        return min(choices, key=distance) if is_padded else choices[0]

    def _shared(self, line: str, start: int, end: int, indices: list[int]) -> list[str]:
        """Share words among text columns when there are more or fewer words than columns."""
        words = list(_WORD.finditer(line))[start:end]
        if not words:
            return [""] * len(indices)
        stretch = line[words[0].start() : words[-1].end()]
        pieces = re.split(r"\s{2,}|\t", stretch)
        if len(pieces) == len(indices):
            return pieces
        return self._by_position(words, indices) or self._by_count(words, indices)

    def _by_position(self, words: list[re.Match[str]], indices: list[int]) -> list[str] | None:
        """Where the words stand exactly under the headings, those tell."""
        starts = [self._starts[index] for index in indices] if self._starts else []
        offsets = {word.start() for word in words}
        if words[0].start() not in starts or (len(words) > len(indices) and set(starts) - offsets):
            return None
        ends = [*starts[1:], words[-1].end()]
        return [
            " ".join(word[0] for word in words if start <= word.start() < end)
            for start, end in zip(starts, ends, strict=True)
        ]

    def _by_count(self, words: list[re.Match[str]], indices: list[int]) -> list[str]:
        """A word to each column. Spare words go to the value, which is also the first to lack."""
        fields = [self._fields[index] for index in indices]
        elastic = next((fields.index(f) for f in ("value", "description") if f in fields), 0)
        texts = [word[0] for word in words]
        texts[elastic:elastic] = [""] * (len(indices) - len(texts))
        end = elastic + len(texts) - len(indices) + 1
        return [*texts[:elastic], " ".join(texts[elastic:end]), *texts[end:]]


def _kind(field: str) -> str:
    if field in _NUMERIC_FIELDS:
        return "number"
    return field if field in ("side", "rotation", "designator") else "text"


def _unquoted(cell: str) -> str:
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell
