"""Let a kernel ask for memory before it needs it. On a large network, a loop otherwise mostly waits."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_FOR_READING, _INTO_EVERY_CACHE, _AS_DATA = 0, 3, 1


@intrinsic
def _prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        table = context.make_array(array)(context, builder, arguments[0])
        row_number = context.cast(builder, arguments[1], row, types.intp)
        offset = builder.mul(row_number, builder.extract_value(table.strides, 0))
        address = cgutils.pointer_add(builder, table.data, offset, cgutils.voidptr_t)
        options = [cgutils.int32_t(option) for option in (_FOR_READING, _INTO_EVERY_CACHE, _AS_DATA)]
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *(option.type for option in options)])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), [address, *options])
        return context.get_dummy_value()

    return types.void(array, row), generate


# prefetch(array, row) changes no result, and a row that does not exist does no harm.
prefetch: Any = _prefetch
