"""A binary heap of row numbers for kernels that must pause. The rows of `keys` compare column by column."""

from ...problems.kernels.kernel import inline
from ...problems.numerics.arrays import Floats, Ints


@inline
def _precedes(keys: Floats, one: int, other: int) -> bool:
    for column in range(keys.shape[1]):
        if keys[one, column] != keys[other, column]:
            return keys[one, column] < keys[other, column]
    return False


@inline
def push(heap: Ints, size: int, keys: Floats, row: int) -> int:
    """Returns the new size."""
    place = size
    while place and _precedes(keys, row, heap[(place - 1) // 2]):
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place] = row
    return size + 1


@inline
def pop(heap: Ints, size: int, keys: Floats) -> int:
    """Remove `heap[0]`, the least. Returns the new size."""
    size, place = size - 1, 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and _precedes(keys, heap[child + 1], heap[child]):
            child += 1
        if not _precedes(keys, heap[child], heap[size]):
            break
        heap[place], place = heap[child], child
    heap[place] = heap[size]
    return size
