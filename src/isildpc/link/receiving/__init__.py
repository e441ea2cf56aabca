"""The one turbo loop, its window, and the stream of frames through it."""
