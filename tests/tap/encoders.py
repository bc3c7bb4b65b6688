"""Writes simulated samples in the compressed formats that phones and editors save."""

import io
from fractions import Fraction

import av
import numpy as np


def encoded(samples, rate, container, codec, *, tracks=(), video=False, jump=None, vbr=False, **options):
    """Return a file of these samples, and of any further `tracks`. `jump` is (sample, seconds lost there)."""
    buffer = io.BytesIO()
    with av.open(buffer, "w", format=container, options=options) as file:
        picture = file.add_stream("mpeg4", rate=5) if video else None
        if picture:
            picture.width = picture.height = 32
        quality = {"flags": "+qscale", "global_quality": "236"} if vbr else {}
        sounds = [np.reshape(each, (len(each), -1)).T.astype(np.float32) for each in (samples, *tracks)]
        layouts = ["mono" if len(sound) == 1 else "stereo" for sound in sounds]
        streams = [file.add_stream(codec, rate=rate, options=quality, layout=layout) for layout in layouts]
        for stream in streams:
            stream.bit_rate = 0 if vbr else 96_000
        for index in range(5 * len(samples) // rate + 5 if picture else 0):
            frame = av.VideoFrame.from_ndarray(np.full((32, 32, 3), index, np.uint8), format="rgb24")
            file.mux(picture.encode(frame))
        if picture:
            file.mux(picture.encode(None))
        for stream, sound, layout in zip(streams, sounds, layouts, strict=True):
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(sound), format="fltp", layout=layout)
            frame.sample_rate, frame.pts, frame.time_base = rate, 0, Fraction(1, rate)
            for packet in (*stream.encode(frame), *stream.encode(None)):
                if jump and packet.pts * packet.time_base * rate >= jump[0]:
                    packet.pts = packet.dts = packet.pts + round(jump[1] / packet.time_base)
                file.mux(packet)
    return buffer.getvalue()
