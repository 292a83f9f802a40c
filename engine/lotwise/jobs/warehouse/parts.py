"""Where the parts of a catalogue live: in this process, or on a cluster's workers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from lotwise.kernel.threads import ordered_map


class Parts(Protocol):
    @property
    def items(self) -> Sequence[Any]:
        """The parts, or futures of them."""

    def each(self, function: Callable[..., Any], arguments: Sequence[tuple[Any, ...]]) -> "Parts":
        """Call `function(part, *its arguments)`, and leave the results where the parts are."""

    def gather(self) -> list[Any]: ...


@dataclass(frozen=True)
class LocalParts:
    items: Sequence[Any]
    threads: int | None = 1

    def each(
        self, function: Callable[..., Any], arguments: Sequence[tuple[Any, ...]]
    ) -> "LocalParts":
        calls = zip(self.items, arguments, strict=True)
        results = ordered_map(lambda call: function(call[0], *call[1]), calls, self.threads)
        return LocalParts(list(results), self.threads)

    def gather(self) -> list[Any]:
        return list(self.items)


def ask(parts: Parts, function: Callable[..., Any], *arguments: Any) -> list[Any]:
    """One round: every part's answer to the same question."""
    return parts.each(function, [arguments] * len(parts.items)).gather()
