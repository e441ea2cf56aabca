"""`isildpc encode`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from isildpc.cli.noise_options import NO_NOISE, NoiseOptions, load_channel, load_sigma
from isildpc.cli.options import (
    NO_CHANNEL,
    NO_CODE,
    ChannelOptions,
    CodeOptions,
    Interleave,
    Json,
    Quiet,
    Seed,
    flag,
)
from isildpc.cli.output import note, print_json, progress_bar
from isildpc.cli.outputs import write_each
from isildpc.errors import InputError, whole_number
from isildpc.formats.atomic import check_output


def encode(
    messages: Annotated[str | None, flag("A file of k bits a frame: text, .npy, .npz or .mat.")] = None,
    *,
    code: CodeOptions = NO_CODE,
    random: Annotated[int | None, flag("Encode this many random messages in place of a file.")] = None,
    save_messages: Annotated[Path | None, flag("Also write the messages: .txt, .csv or .npy.")] = None,
    channel: ChannelOptions = NO_CHANNEL,
    level: NoiseOptions = NO_NOISE,
    epsilon: Annotated[float | None, flag("The erasure probability, with --noise erasure.")] = None,
    interleave: Interleave = False,
    tail: Annotated[
        bool, Parameter(help="Add the samples of the last bits' response, as a full convolution has.")
    ] = False,
    out: Annotated[Path | None, flag("Write .txt, .csv or .npy. Default: text on standard output.")] = None,
    seed: Seed = 0,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Encode messages. With --channel, also send the codewords and give the received samples.

    Example: isildpc encode --code code.npz --random 3 --channel CH-II --ebn0 5 --out samples.npy
    """
    if (messages is None) == (random is None):
        raise InputError("Give either a file of messages, or --random and a number of frames.")
    if channel == NO_CHANNEL and (epsilon is not None or interleave or tail):
        raise InputError("--epsilon, --interleave and --tail go only with --channel.")
    import numpy as np

    from isildpc.channels.channel import channel_summary
    from isildpc.codes.encoder import encoder_of
    from isildpc.formats.frames import FRAME_SUFFIXES, frame_text, read_bits, write_frames
    from isildpc.link.arrays import transmit
    from isildpc.link.frames.samples import require_batch
    from isildpc.link.layout import sent_columns

    for path in filter(None, (out, save_messages)):
        check_output(path, FRAME_SUFFIXES)
    generator = np.random.default_rng(whole_number("The seed", seed, 0))
    finite, notes = code.load_code()
    described = None if channel == NO_CHANNEL else load_channel(channel, finite)
    loaded, channel_notes = described[:2] if described else (None, [])
    with progress_bar(quiet) as progress:
        encoder = encoder_of(finite, progress)
        if not encoder.k:
            raise InputError("The code carries no information: its checks fix every bit.")
        sigma = load_sigma(level, described, finite)
        if messages is None:
            count = whole_number("--random", random, 1)
            require_batch(count * finite.n)
            bits, file_notes = generator.integers(0, 2, (count, encoder.k), dtype=np.uint8), list[str]()
        else:
            bits, file_notes = read_bits(messages, encoder.k)
        frames = encoder.encode(bits)
        if loaded is not None:
            if not tail and (late := int(np.argmax(np.abs(loaded.taps))) - loaded.delay) > 10:
                channel_notes.append(
                    f"The response peaks {late:,} samples late, so the last bits are lost without --tail."
                )
            sent = frames[:, sent_columns(finite, interleave)]
            frames = transmit(sent, loaded, sigma=sigma, epsilon=epsilon, tail=tail, seed=seed)
    note(*notes, *channel_notes, *file_notes)
    write_each([save_messages], lambda path: write_frames(bits, path))
    write_each([out], lambda path: write_frames(frames, path))
    if json:
        facts = {"n": finite.n, "k": encoder.k, "frames": len(frames), "sigma": sigma, "seed": seed}
        link = {"epsilon": epsilon, "interleave": interleave, "tail": tail}
        link_facts = {} if loaded is None else {"channel": channel_summary(loaded), **link}
        shown = {} if out else {"codewords" if loaded is None else "samples": frames}
        print_json({**facts, **link_facts, "information_positions": encoder.information_positions, **shown})
    elif out is None:
        for frame in frames:
            print(frame_text(frame))
