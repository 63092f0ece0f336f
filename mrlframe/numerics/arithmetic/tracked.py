"""An array that a formula takes for NumPy's, and that does its arithmetic on numbers of another kind."""

import functools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
import scipy
from numpy.lib.mixins import NDArrayOperatorsMixin

from mrlframe.numerics.arithmetic.wide import Floats

Shape = tuple[int, ...]

COMPARISONS = (np.less, np.less_equal, np.equal, np.not_equal, np.greater_equal, np.greater)
_STEPS = (np.floor, np.ceil, np.rint, np.trunc, np.floor_divide, np.isnan, np.isinf, np.isfinite)
"""Their results are exact, and constant from one step to the next."""
_REARRANGEMENTS = (np.reshape, np.ravel, np.squeeze, np.expand_dims, np.transpose, np.broadcast_to, np.atleast_1d)


class Untracked(BaseException):
    """A formula did something that only floats can do. It is no `Exception`, lest the formula's libraries catch it."""


class Arithmetic(NamedTuple):
    """How a ufunc, and a comparison, acts on one kind of number and on constants.

    The numbers themselves have the methods ``constant``, ``floats``, ``map`` and ``where``.
    """

    apply: Callable[..., Any]
    compare: Callable[..., Floats]


class Tracked(NDArrayOperatorsMixin):
    """A `number` in some `arithmetic`, whose parts broadcast to `shape`."""

    __slots__ = ("_is_view", "arithmetic", "number", "shape")
    dtype = np.dtype(np.float64)

    def __init__(self, number: Any, shape: Shape, arithmetic: Arithmetic) -> None:
        self.number, self.shape, self.arithmetic, self._is_view = number, shape, arithmetic, False

    def _like(self, number: Any, *shapes: Shape) -> "Tracked":
        same = all(shape in (shapes[0], ()) for shape in shapes)
        return Tracked(number, shapes[0] if same else np.broadcast_shapes(*shapes), self.arithmetic)

    def _lifted(self, value: Any) -> "Tracked":
        if isinstance(value, Tracked):
            return value
        return self._like(self.number.constant(_real(value)), np.shape(value))

    def _floats(self) -> Floats:
        return np.broadcast_to(self.number.floats()[0], self.shape)

    def _rearranged(self, function: Callable[..., Floats], *others: "Tracked") -> "Tracked":
        """Apply a function that moves elements about. What it does to their indices identifies it."""
        shapes = [each.shape for each in (self, *others)]
        moved = function(*(np.arange(math.prod(shape)).reshape(shape) * (1 + i) for i, shape in enumerate(shapes)))

        def on_parts(*parts: Floats) -> Floats:
            return function(*(np.broadcast_to(part, shape) for part, shape in zip(parts, shapes, strict=True)))

        number = self.number.map(on_parts, *(other.number for other in others), key=moved.tobytes())
        return self._like(number, moved.shape)

    def _become(self, other: "Tracked") -> "Tracked":
        if self._is_view:
            raise Untracked("writing to a slice of an array")
        self.number, self.shape = other.number, np.broadcast_shapes(self.shape, other.shape)
        return self

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise Untracked("np.asarray")

    def __float__(self) -> NoReturn:
        raise Untracked("float")

    def __bool__(self) -> NoReturn:
        raise Untracked("if")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.nout != 1 or not (out is None or isinstance(out[0], Tracked)):
            raise Untracked(f"np.{ufunc.__name__}" + ("" if method == "__call__" else f".{method}"))
        if ufunc is np.matmul:
            return _dot(*inputs)
        if ufunc in _STEPS:
            return ufunc(*(each._floats() if isinstance(each, Tracked) else each for each in inputs))
        if ufunc in (np.sign, np.heaviside):
            return np.where(inputs[0] > 0, 1.0, ufunc(np.where(inputs[0] < 0, -1.0, 0.0), *inputs[1:]))
        arguments = [each.number if isinstance(each, Tracked) else _real(each) for each in inputs]
        shapes = [getattr(each, "shape", ()) for each in (*inputs, *arguments)]
        if ufunc in COMPARISONS:
            return np.broadcast_to(self.arithmetic.compare(ufunc, *arguments), np.broadcast_shapes(*shapes)).copy()
        result = self._like(self.arithmetic.apply(_real_valued(ufunc), *arguments), *shapes)
        return result if out is None else out[0]._become(result)

    def __array_function__(self, function: Any, types: object, arguments: Sequence[Any], options: Any) -> Any:
        if function in _REARRANGEMENTS:
            return self._rearranged(lambda part: function(part, *arguments[1:], **options))
        if function not in _FUNCTIONS:
            raise Untracked(f"np.{function.__name__}")
        return _FUNCTIONS[function](*arguments, **options)

    def __getitem__(self, index: Any) -> "Tracked":
        result = self._rearranged(lambda part: part[index])
        result._is_view = not isinstance(index, np.ndarray)
        return result

    def __setitem__(self, index: Any, value: Any) -> None:
        def replaced(part: Floats, new: Floats) -> Floats:
            part = part.copy()
            part[index] = new
            return part

        self._become(self._rearranged(replaced, self._lifted(value)))

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator["Tracked"]:
        if self.ndim < 2:
            raise Untracked("a loop over the ages")
        return (self[i] for i in range(len(self)))

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return len(self.shape)

    @property
    def size(self) -> int:
        """The number of elements."""
        return math.prod(self.shape)

    @property
    def real(self) -> "Tracked":
        """The array itself: a function such as lambertw is NaN wherever it is not real."""
        return self

    @property
    def T(self) -> "Tracked":  # noqa: N802
        """The transpose."""
        return self._rearranged(np.transpose)

    def copy(self) -> "Tracked":
        """Return an array that can be changed without changing this one."""
        return self._like(self.number, self.shape)

    def astype(self, dtype: Any, **_: object) -> "Tracked":
        """Return a copy, for a formula that makes sure of having floats."""
        if np.dtype(dtype) != self.dtype:
            raise Untracked("astype")
        return self.copy()

    def reshape(self, *shape: Any) -> "Tracked":
        """Return the elements in another shape."""
        return self._rearranged(lambda part: part.reshape(*shape))

    def ravel(self) -> "Tracked":
        """Return the elements along one axis."""
        return self._rearranged(np.ravel)

    def clip(self, min: Any = None, max: Any = None) -> Any:
        """Return the elements, held between two limits."""
        raised = self if min is None else np.maximum(self, min)
        return raised if max is None else np.minimum(raised, max)

    def sum(self, axis: int | None = None) -> Any:
        """Return the sum along an axis of terms."""
        return self._reduced(operator.add, axis)

    def prod(self, axis: int | None = None) -> Any:
        """Return the product along an axis of factors."""
        return self._reduced(operator.mul, axis)

    def _reduced(self, operation: Callable[[Any, Any], Any], axis: int | None) -> Any:
        if axis is None:
            raise Untracked("a sum over the ages")
        return functools.reduce(operation, self._rearranged(lambda part: np.moveaxis(part, axis, 0)))


def _real(value: Any) -> Floats:
    """Return a constant in a form that NumPy's arithmetic takes."""
    if isinstance(value, float):
        return value
    if (array := np.asarray(value)).dtype.kind not in "biuf":
        raise Untracked("a number that is not real")
    return array.astype(float) if array.dtype.kind == "b" else array


@functools.cache
def _real_valued(ufunc: np.ufunc) -> Any:
    """Return a ufunc as it is, or if its results are complex as lambertw's are, a function that keeps the real ones."""
    if any(types.endswith("d") for types in ufunc.types):
        return ufunc

    def real(*arguments: Floats) -> Floats:
        result = ufunc(*arguments)
        return np.where(result.imag == 0, result.real, np.nan)

    real.__name__ = ufunc.__name__
    return real


def _first_tracked(*values: Any) -> Tracked:
    return next(value for value in values if isinstance(value, Tracked))


def _where(mask: Any, chosen: Any, otherwise: Any) -> Any:
    if not (isinstance(chosen, Tracked) or isinstance(otherwise, Tracked)):
        return np.where(mask, chosen, otherwise)
    some = _first_tracked(chosen, otherwise)
    chosen, otherwise, mask = some._lifted(chosen), some._lifted(otherwise), np.asarray(mask, dtype=bool)
    return some._like(chosen.number.where(mask, otherwise.number), chosen.shape, otherwise.shape, mask.shape)


def _select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0.0) -> Any:
    for mask, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(mask, choice, default)
    return default


def _piecewise(x: Tracked, condlist: Any, funclist: Sequence[Any], *arguments: Any) -> Any:
    masks = list(np.atleast_2d(condlist))
    pieces = [piece(x, *arguments) if callable(piece) else piece for piece in funclist]
    return _select(masks[::-1], pieces[: len(masks)][::-1], pieces[-1] if len(pieces) > len(masks) else 0.0)


def _full_like(x: Tracked, fill_value: Any, dtype: Any = float) -> Any:
    if np.dtype(dtype) != x.dtype:
        return np.full(x.shape, fill_value, dtype)
    return x._like(x._lifted(fill_value).number, x.shape)


def _stack(arrays: Sequence[Any], axis: int = 0) -> Tracked:
    first, *others = map(_first_tracked(*arrays)._lifted, arrays)
    return first._rearranged(lambda *parts: np.stack(parts, axis), *others)


def _dot(first: Any, second: Any) -> Any:
    """Return a weighted sum of rows or of columns."""
    if np.ndim(second) == 1:
        return np.multiply(first, second).sum(axis=-1)
    if np.ndim(first) == 1:
        return np.multiply(np.reshape(first, (-1, 1)), second).sum(axis=0)
    raise Untracked("a product of matrices")


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.select: _select,
    np.piecewise: _piecewise,
    np.full_like: _full_like,
    np.zeros_like: lambda x, dtype=float: _full_like(x, 0, dtype),
    np.empty_like: lambda x, dtype=float: _full_like(x, 0, dtype),
    np.ones_like: lambda x, dtype=float: _full_like(x, 1, dtype),
    np.shape: lambda x: x.shape,
    np.ndim: lambda x: x.ndim,
    np.size: lambda x: x.size,
    np.real: Tracked.copy,
    np.copy: Tracked.copy,
    np.clip: lambda x, a_min=None, a_max=None, **limits: x.clip(**{"min": a_min, "max": a_max} | limits),
    np.sum: Tracked.sum,
    np.prod: Tracked.prod,
    np.stack: _stack,
    np.dot: _dot,
    np.outer: lambda x, y: np.reshape(x, (-1, 1)) * np.ravel(y),
    np.polyval: lambda p, x: functools.reduce(lambda total, coefficient: total * x + coefficient, p, 0.0),
    np.sinc: lambda x: _where(x == 0, 1.0, np.sin(np.pi * x) / (np.pi * x)),
    np.i0: lambda x: scipy.special.i0(x),
}
