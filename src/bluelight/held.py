"""Hand a kernel many arrays as one pointer. numba otherwise checks and unpacks each of them on every call."""

from typing import Any

from numba import types
from numba.experimental import structref

from bluelight.kernels import kernel


@structref.register
class _HeldType(types.StructRef):
    pass


class Held(structref.StructRefProxy):
    """Within a kernel, `value` is what `hold` was given."""

    value: Any


structref.define_proxy(Held, _HeldType, ["value"])


@kernel
def hold(value: Any) -> Held:
    return Held(value)  # type: ignore[no-untyped-call]
