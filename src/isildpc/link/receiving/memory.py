"""The working memory of a receiver, which is checked before any of it is allocated."""

from isildpc.channels.channel import Channel
from isildpc.compute.simd import ROW_BYTES
from isildpc.errors import InputError
from isildpc.link.layout import Layout
from isildpc.link.receiver import Receiver, detection_of

MAX_WORKING_BYTES = 8_000_000_000


def working_bytes(layout: Layout, receiver: Receiver, channel: Channel | None) -> int:
    """Apart from the frames that wait. With a window, it does not depend on the length of the chain."""
    columns, edges, symbols = layout.capacities
    copies = 2 + (receiver.schedule == "flooding")
    size = ROW_BYTES * (copies * columns + edges + 3 * layout.largest_degree)
    return size + (detection_of(receiver).on(channel).pass_bytes(symbols) if channel else 0)


def require_memory(size: int) -> None:
    if size > MAX_WORKING_BYTES:
        raise InputError(
            f"Decoding this would take {size / 1e9:.1f} GB; the limit is {MAX_WORKING_BYTES / 1e9:g} GB. "
            "Use a shorter code, or for a coupled code a window."
        )
