"""Writes simulated samples as instruments and editors export them. Each layout is a function of (t, x)."""

import numpy as np


def _rows(form, *columns):
    return "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


def _commas(text):
    return text.replace(".", ",")


def _beside(settings, t, x):
    left = [*settings, *[",,"] * (len(t) - len(settings))]
    return _rows("{},{:17.12f},{:10.5f},", left, t, x)


def _audacity(order, body, n):
    return (
        f"C:\\taps\\sample-data.txt   2 channels (stereo)\n{order}\n"
        f"Sample Rate: 10000 Hz. Sample values on linear scale.\nLength processed: {n} samples 0.5 seconds.\n\n{body}"
    )


def _turns(x):
    return np.c_[x, 0 * x].ravel()


def _index(x):
    return range(len(x))


#: These state their sampling without any unit.
WITHOUT_UNIT = (
    *("increment below its name", "increment in the header", "no column of X", "count headed as seconds"),
    *("comments with semicolons", "editor, integers"),
)
#: All are sampled at 10 kHz, and have the signal in their first channel.
LAYOUTS = {
    "increment below its name": lambda t, x: (
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2.5e-02,1.000000e-04\n"
        + _rows("{},{:.4e},{:.4e},", _index(x), x, -x)
    ),
    "increment in the header": lambda t, x: (
        "CH1V,t0 =-2.5e-02, tInc = 1.000000e-04,\n" + _rows("{:+.6E},,", x)
    ),
    "settings beside the samples": lambda t, x: _beside(
        [
            f"Record Length,{len(x):e},",
            "Sample Interval,1.000000e-04,",
            "Trigger Point,1.25e+03,",
            ",,",
            "Source,CH1,",
            "Vertical Scale,2.0e-01,",
            "Horizontal Units,s,",
            "Horizontal Scale,2.5e-02,",
        ],
        t,
        x,
    ),
    "settings above": lambda t, x: (
        "Model,MSO2024B\nFirmware Version,1.56\n\nHorizontal Units,S,\nHorizontal Scale,0.04,\n"
        f"Sample Interval,0.0001,\nRecord Length,{len(x)},\nVertical Units,V,V\nVertical Offset,0,0\nLabel,,\n"
        "TIME,CH1,CH2\n" + _rows("{:.4e},{:.5f},0", t - 0.2, x)
    ),
    "units for names": lambda t, x: (
        f"Record Length,Analog:{len(x)}\nSample Rate,10000.0\nVertical Scale,CH1: 0.05\nSecond,Volt\n"
        + _rows("{:.11f},{:.5f}", t, x)
    ),
    "numbers for names": lambda t, x: (
        "x-axis,1,2\nsecond,Volt,Volt\n" + _rows("{:+.6E},{:+.5E},+0.0E+00", t, x)
    ),
    "units in brackets": lambda t, x: _commas(
        "Zeit;Kanal A\n(ms);(mV)\n\n" + _rows("{:.8f};{:.4f}", 1e3 * t, 1e3 * x)
    ),
    "units spelt out": lambda t, x: "Time\tMic\nmilliseconds\tVolt\n" + _rows("{:.1f}\t{:.5f}", 1e3 * t, x),
    "units above the names": lambda t, x: "µs,V\nTime,Mic\n" + _rows("{:.0f},{:.5f}", 1e6 * t, x),
    "unit after in": lambda t, x: "in s,C1 in V\n" + _rows("{:.5E},{:.5E}", t, x),
    "unit in a comment": lambda t, x: "# times in ms\n" + _rows("{:.1f} {:.5f}", 1e3 * t, x),
    "unit from the rate": lambda t, x: (
        "Sampling rate: 10 kS/s\nTime,Mic\n" + _rows("{:.1f},{:.5f}", 1e3 * t, x)
    ),
    "units in the cells": lambda t, x: "t,u\n" + _rows("{:.1f}ms,{:.2f} mV", 1e3 * t, 1e3 * x),
    "samples only": lambda t, x: (
        f"Memory Length,{len(x)},\nSource,CH1,\nHorizontal Units,S,\nSampling Period,1.000E-04,\n"
        "Time,12-Mar-24 10:00:00,\nMode,Fast,\nWaveform Data,\n" + _rows("{:.5f},", x)
    ),
    "quoted settings": lambda t, x: (
        f'"Model","DLM2000"\n"BlockNumber",1\n"TraceName","CH1"\n"BlockSize",{len(x)}\n"SampleRate",10000.0\n'
        '"HResolution",1.0E-04\n"HOffset",-2.5E-02\n"HUnit","s"\n\n' + _rows(",{:.4E}", x)
    ),
    "interval with its unit": lambda t, x: (
        "Channel  :,CH1\nFrequency  :,781.2Hz\nTime interval  :,100.00000uS\n\nindex,CH1_Voltage(mV)\n"
        + _rows("{},{:.2f}", range(1, len(x) + 1), 1e3 * x)
    ),
    "no column of X": lambda t, x: (
        f"LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\nChannels\t1\t\nSamples\t{len(x)}\t\n"
        "X_Dimension\tTime\t\nX0\t0.0E+0\t\nDelta_X\t0.000100\t\n***End_of_Header***\t\t\n"
        "X_Value\tVoltage\tComment\n" + _rows("\t{:.6f}", x)
    ),
    "rate with thousands": lambda t, x: (
        "Bit rate: 160 kHz\nSample rate: 10,000 Hz\n" + _rows("{},{:.5f}", _index(x), x)
    ),
    "rate's unit first": lambda t, x: _commas("Abtastrate [kHz];10.0\n" + _rows("{:.5f}", x)),
    "rate's unit in a cell": lambda t, x: (
        "Sample Interval,0.1,ms\nn,mic\n" + _rows("{},{:.5f}", _index(x), x)
    ),
    "settings in a row": lambda t, x: "t0 [s],dt [ms]\n0,0.1\nn,CH1\n" + _rows("{},{:.5f}", _index(x), x),
    "count headed as seconds": lambda t, x: "Time(s),CH1(V),tInc = 1e-4\n" + _rows("{},{:.5f}", _index(x), x),
    "unit far above": lambda t, x: (
        "Time,Mic\nms,V\nx,y\nlin,lin\nreal,real\n" + _rows("{:.1f},{:.5f}", 1e3 * t, x)
    ),
    "unit ending the name": lambda t, x: "time_msec,mic\n" + _rows("{:.1f},{:.5f}", 1e3 * t, x),
    "rate in Chinese": lambda t, x: "采样率：10kHz\n" + _rows("{:.5f}", x),
    "comments with semicolons": lambda t, x: (
        "; Sample Rate 10000\n; Channels 1\n" + _rows("{:16.8g} {:16.8g} ", t, x)
    ),
    "editor, one line": lambda t, x: _audacity(
        "Left channel then Right channel on same line.",
        _rows("{0:.5f}\t{1:.5f}\t{0:.5f}\t0.00000", t, x),
        len(x),
    ),
    "editor, alternate lines": lambda t, x: _audacity(
        "Left and right channels on alternate lines.", _rows("{:.5f}", _turns(x)), len(x)
    ),
    "editor, alternate and counted": lambda t, x: _audacity(
        "Left and right channels on alternate lines.",
        _rows("{}\t{:.5f}", np.repeat(_index(x), 2) + 1, _turns(x)),
        len(x),
    ),
    "editor, left first": lambda t, x: _audacity(
        "Left channel first then right channel.",
        "Left Channel.\n\n" + _rows("{:.5f}", x) + "\n\nRight Channel.\n\n" + _rows("{:.5f}", 0 * x),
        len(x),
    ),
    "editor, one header line": lambda t, x: (
        f"[ASCII 10000Hz, Channels: 2, Samples: {len(x)}, Flags: 0]\n" + _rows("{:.6f} ", _turns(x))
    ),
    "editor, integers": lambda t, x: (
        f"SAMPLES:\t{len(x)}\nBITSPERSAMPLE:\t16\nCHANNELS:\t2\nSAMPLERATE:\t10000\nNORMALIZED:\tFALSE\n"
        + _rows("{}\t0", np.rint(32767 * x).astype(int))
    ),
}
