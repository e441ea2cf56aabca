"""The entries of an error event. Each is a symbol's number in the frame, followed by a mask.

A mask names the bits of the symbol's label that flip. The two masks after an alphabet's last move the symbol
to the next level instead, down or up. Those after these are the conditions of `precoding`. They are on the
numbers before the precoder, which are counted on from the frame's last sample.
"""

MASK_BITS = 4
MASK = 2**MASK_BITS - 1
