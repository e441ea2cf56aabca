"""Plain indexing for kernels whose scalar loops cannot afford Python's test for a negative index."""

from typing import Any

from numba import types
from numba.extending import intrinsic


@intrinsic
def pointer(_: Any, array: Any) -> Any:
    """A contiguous array, by flat index. It keeps no reference: the array must outlive it."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    entry = types.uint8 if array.dtype == types.boolean else array.dtype
    return (types.CPointer(entry)(array), generate) if array.layout == "C" else None
