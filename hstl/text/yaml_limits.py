"""Refusing YAML that would take for ever to read."""

from collections.abc import Iterator

import yaml

from hstl.errors import HstlError

MOST_DEPTH, _MOST_REPEATED = 30, 20_000


def checked_events(text: str | bytes) -> Iterator[yaml.Event]:
    """An alias counts as all that it stands for."""
    sizes: dict[str, tuple[int, int]] = {}  # Each anchor's values, and their depth.
    opened: list[tuple[str | None, int]] = []
    deepest = [0]  # Within the document, and within each that is open.
    total = repeated = 0
    for event in yaml.parse(text, yaml.SafeLoader):
        if isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise HstlError(f"the alias *{event.anchor} stands inside itself.")
            size, depth = sizes.get(str(event.anchor), (1, 0))
            total, repeated, deepest[-1] = total + size, repeated + size, max(deepest[-1], depth)
        elif isinstance(event, yaml.ScalarEvent):
            total += 1
        elif isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
            deepest.append(0)
            total += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, start), depth = opened.pop(), deepest.pop() + 1
            sizes[str(anchor)], deepest[-1] = (total - start, depth), max(deepest[-1], depth)
        if len(opened) + deepest[-1] > MOST_DEPTH:
            raise HstlError(f"it is nested more than {MOST_DEPTH} deep.")
        if repeated > _MOST_REPEATED:
            raise HstlError(f"its aliases stand for more than {_MOST_REPEATED:,} values.")
        yield event
