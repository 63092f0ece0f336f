"""A mapping for results."""

from collections.abc import Iterator, Mapping
from typing import TypeVar

Value = TypeVar("Value")


class ReadOnlyMapping(Mapping[str, Value]):
    """Like `types.MappingProxyType`, except that it can be pickled."""

    def __init__(self, by_name: Mapping[str, Value]) -> None:
        self._by_name = dict(by_name)

    def __getitem__(self, name: str) -> Value:
        return self._by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __repr__(self) -> str:
        return repr(self._by_name)

    def __or__(self, other: Mapping[str, Value]) -> dict[str, Value]:
        return {**self, **other}

    def __ror__(self, other: Mapping[str, Value]) -> dict[str, Value]:
        return {**other, **self}

    def copy(self) -> dict[str, Value]:
        """Return the items as a plain dict."""
        return dict(self._by_name)
