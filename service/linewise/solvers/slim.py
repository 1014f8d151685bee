"""Arrays that are cheap to hand from one kernel to the next.

Numba passes an array as seven words or more, and a tuple of thirty arrays as all of theirs. In a
search that costs more than the work itself, to compile as well as to run. A slim array is its
address and its length. It has `len`, and takes whole indices that are not negative.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global

T = TypeVar("T")
# Numba's extension interface has no annotations.
_numba: Any = extending
_infer: Any = infer_global
_helpers: Any = cgutils


class _Slim(types.Type):
    def __init__(self, dtype: Any, ndim: int) -> None:
        self.dtype, self.ndim = dtype, ndim
        cast(Any, super()).__init__(f"slim({dtype}, {ndim})")


@_numba.register_model(_Slim)
class _SlimModel(_numba.models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Slim) -> None:
        members = [("data", cast(Any, types).CPointer(kind.dtype)), ("length", types.intp)]
        super().__init__(manager, kind, members)


def _slim(_context: Any, arrays: Any) -> tuple[Any, Callable[..., Any]]:
    assert all(array.layout == "C" and array.ndim <= 2 for array in arrays)
    kinds = [_Slim(array.dtype, array.ndim) for array in arrays]
    result = cast(Any, types).BaseTuple.from_types(kinds, arrays.instance_class)

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        members = []
        for index, (wide, kind) in enumerate(zip(arrays, kinds, strict=True)):
            value = builder.extract_value(arguments[0], index)
            array = context.make_array(wide)(context, builder, value)
            member = context.make_helper(builder, kind)
            member.data = array.data
            member.length = builder.extract_value(array.shape, wide.ndim - 1)
            members.append(member._getvalue())
        return context.make_tuple(builder, result, members)

    return result(arrays), generate


def slimmed(arrays: T) -> T:
    """Inside a kernel: a named tuple of arrays, as slim ones. A matrix's `len` is its width."""
    return arrays


slimmed = _numba.intrinsic(_slim)  # noqa: F811 (the definition above gives it its type)


@_infer(len)
class _Length(AbstractTemplate):
    def generic(self, arguments: Any, _keywords: Any) -> Any:
        return types.intp(*arguments) if isinstance(arguments[0], _Slim) else None


@_infer(operator.getitem)
class _Get(AbstractTemplate):
    def generic(self, arguments: Any, _keywords: Any) -> Any:
        array = arguments[0]
        return array.dtype(array, _index_type(array)) if isinstance(array, _Slim) else None


@_infer(operator.setitem)
class _Set(AbstractTemplate):
    def generic(self, arguments: Any, _keywords: Any) -> Any:
        array = arguments[0]
        if isinstance(array, _Slim):
            return types.none(array, _index_type(array), array.dtype)
        return None


def _index_type(array: _Slim) -> Any:
    return types.intp if array.ndim == 1 else cast(Any, types).UniTuple(types.intp, 2)


@_numba.lower_builtin(len, _Slim)  # type: ignore[untyped-decorator]
def _length(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@_numba.lower_builtin(operator.getitem, _Slim, types.Any)  # type: ignore[untyped-decorator]
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _address(builder, signature.args[0], *arguments)
    return context.unpack_value(builder, signature.return_type, address)


@_numba.lower_builtin(operator.setitem, _Slim, types.Any, types.Any)  # type: ignore[untyped-decorator]
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = _address(builder, signature.args[0], *arguments[:2])
    context.pack_value(builder, signature.args[2], arguments[2], address)
    return context.get_dummy_value()


def _address(builder: Any, kind: _Slim, array: Any, index: Any) -> Any:
    if kind.ndim == 2:
        row, column = _helpers.unpack_tuple(builder, index, 2)
        index = builder.add(builder.mul(row, builder.extract_value(array, 1)), column)
    return builder.gep(builder.extract_value(array, 0), [index], inbounds=True)
