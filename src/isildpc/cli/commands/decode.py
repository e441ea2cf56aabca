"""`isildpc decode`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from isildpc.cli.noise_options import NoiseOptions, load_sigma, symbols_of
from isildpc.cli.options import ChannelOptions, CodeOptions, Json, Quiet, flag
from isildpc.cli.output import note, print_json, progress_bar
from isildpc.cli.receiver_options import Interleave, ReceiverOptions, load_receiver
from isildpc.errors import InputError
from isildpc.formats.atomic import check_output
from isildpc.link.receiver import detection_of

if TYPE_CHECKING:
    import numpy as np

_NO_CODE, _NO_CHANNEL, _NO_NOISE = CodeOptions(), ChannelOptions(), NoiseOptions()
_DEFAULT_RECEIVER = ReceiverOptions()


def decode(
    samples: Annotated[
        str, flag("A file of one value a symbol sent: text, .npy, .npz or .mat. nan is an erasure.")
    ],
    *,
    code: CodeOptions = _NO_CODE,
    channel: ChannelOptions = _NO_CHANNEL,
    level: NoiseOptions = _NO_NOISE,
    llrs: Annotated[
        bool, Parameter(help="The file holds LLRs, positive for bit 0; no channel is used.")
    ] = False,
    receiver: ReceiverOptions = _DEFAULT_RECEIVER,
    interleave: Interleave = False,
    codewords: Annotated[bool, Parameter(help="Give whole codewords in place of messages.")] = False,
    out: Annotated[Path | None, flag("Write .txt, .csv or .npy. Default: text on standard output.")] = None,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Equalise and decode received samples; give the messages, and say whether the checks hold.

    Example: isildpc decode samples.npy --code code.npz --channel CH-II --ebn0 5 --out messages.txt
    """
    settings = load_receiver(receiver)
    if llrs and channel != _NO_CHANNEL:
        raise InputError("LLRs have been through the detector already, so --llrs takes no channel.")
    from isildpc.cli.inputs import load_channel, load_code
    from isildpc.codes.encoder import encoder_of
    from isildpc.formats.frames import FRAME_SUFFIXES, frame_text, read_samples, write_frames
    from isildpc.link import arrays

    if out is not None:
        check_output(out, FRAME_SUFFIXES)
    finite, notes = load_code(code)
    loaded, channel_notes = (None, []) if llrs else load_channel(channel)
    if loaded is not None:
        channel_notes += detection_of(settings).notes(loaded)
    sent = symbols_of(finite, loaded)
    tail = loaded.memory if loaded is not None else 0
    received, file_notes = read_samples(samples, [sent, sent + tail])
    with progress_bar(quiet) as progress:
        if not codewords:
            encoder_of(finite, progress)
        sigma = load_sigma(level, loaded, finite)
        decoded = arrays.decode(
            finite, received, loaded, sigma=sigma, receiver=settings, interleave=interleave
        )
    frames = decoded.codewords if codewords else decoded.messages
    for line in notes + channel_notes + file_notes + _scale_notes(received, sigma):
        note(line)
    if out is not None:
        write_frames(frames, out)
    if json:
        shown = {} if out else {"codewords" if codewords else "messages": frames}
        facts = {
            "n": finite.n,
            "frames": len(frames),
            "sigma": sigma,
            "detector": loaded and detection_of(settings).summary(loaded),
        }
        print_json({**facts, "checks_hold": decoded.checks_hold, "iterations": decoded.iterations, **shown})
        return
    for frame in () if out else frames:
        print(frame_text(frame))
    failed = [str(index + 1) for index, holds in enumerate(decoded.checks_hold) if not holds]
    which = f" They fail in: {', '.join(failed[:20])}{', ...' if len(failed) > 20 else ''}." if failed else ""
    note(f"The checks hold in {len(frames) - len(failed):,} of {len(frames):,} frames.{which}")


def _scale_notes(received: "np.ndarray", sigma: float | None) -> list[str]:
    """Samples on another scale than the unit-energy taps would fail without a word."""
    if sigma is None or received.size < 200:
        return []
    power, expected = float((received.clip(-1e100, 1e100).astype(float) ** 2).mean()), 1 + sigma**2
    if 0.6 < power / expected < 1.6:
        return []
    return [
        f"The samples have mean power {power:.3g}, where taps of unit energy and this noise give "
        f"{expected:.3g}. Divide the samples and sigma by the norm of your taps."
    ]
