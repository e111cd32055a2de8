"""Tables as the words of the core's memories, and back."""

from collections.abc import Mapping

from lutbox.hardware.format import Format
from lutbox.hardware.tables import Tables, tables_of
from lutbox.support.arrays import Ints


def to_words(tables: Tables) -> dict[str, Ints]:
    """The content of each of `format.memories`, by name and in that order."""
    return {name: words for stage in tables.format.stages for name, words in stage.to_words(tables.content).items()}


def from_words(fmt: Format, words: Mapping[str, Ints]) -> Tables:
    """The inverse of `to_words`."""
    return tables_of(fmt, {name: array for stage in fmt.stages for name, array in stage.from_words(words).items()})
