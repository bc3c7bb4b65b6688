"""`mnet tap`: frequencies and damping from a recording."""

from typing import Annotated

import typer

from mnet.cli.common import Export, File, Json, Report, emit, progress
from mnet.formatting import number

Clock = Annotated[
    float, typer.Option("--clock-ppm", metavar="PPM", help="The recorder's clock tolerance, as a half-width.")
]
Band = Annotated[
    tuple[float, float] | None,
    typer.Option(
        "--band", metavar="LOW HIGH", help="Report only the peaks between these frequencies, in Hz."
    ),
]
Channel = Annotated[
    int | None, typer.Option("--channel", metavar="N", help="Use only this channel, counted from 1.")
]
Rate = Annotated[
    float | None, typer.Option("--rate", metavar="HZ", help="The sampling rate, in place of the file's.")
]


def command(
    file: File,
    as_json: Json = False,
    report: Report = None,
    export: Export = None,
    clock_ppm: Clock = 100.0,
    band: Band = None,
    channel: Channel = None,
    rate: Rate = None,
) -> None:
    """Frequencies and damping from a recording of taps.

    FILE is sound (WAV, FLAC, m4a, MP3, Opus), a video, or a table (CSV, text, xlsx) with times or a rate.
    """
    from mnet.io.audio import analyse_recording
    from mnet.io.export import write_table
    from mnet.tap.report import document, to_json, to_rows

    with progress("Analysing") as tick:
        tap = analyse_recording(
            file, clock_tolerance=clock_ppm / 1e6, band=band, channel=channel, rate=rate, progress=tick
        )
    if export:
        write_table(export, *to_rows(tap), inputs=[file])
    options = {
        "Band": band and f"{number(band[0])} to {number(band[1])} Hz",
        "Channel": channel,
        "Sampling rate (Hz)": rate,
    }
    emit(tap, document, to_json, as_json=as_json, report=report, inputs=[file], options=options)
