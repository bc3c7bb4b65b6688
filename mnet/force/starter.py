"""The starter of `mnet force`: a job file, with the readings and certificates of the simulated rig."""

import cmath
import json
import math

from mnet.force import Certificate, Job
from mnet.force.simulation import Rig
from mnet.units import si_factor

_JOB = """\
# Sinusoidal calibration of a force transducer. The readings and certificates are SIMULATED:
# the truth is 0.07 mV/V/kN, with an internal mass of 0.25 kg and a stiffness of 240 N/µm.
format = 1
title = "Simulated force transducer"

# One row for each load mass, frequency and point, with the fitted amplitudes and phases.
# For time records, replace those columns by one named "record", which holds each file's name.
readings = {readings}
# internal_mass = "250 ± 1 g"   # needed with a single load mass; otherwise it is estimated
# mounting = "± 0.05 %"         # how far the sensitivity moves when a mass is mounted again

# "±" is the half-width of a rectangular distribution. The readings name their load mass.
{masses}
# An instrument has one gain and phase (indicated over true), or a certificate with a row a frequency.
[vibrometer]                    # on top of the load mass
gain = {{ value = 1, expanded = "0.1 %", k = 2 }}
phase = {{ value = "0 deg", expanded = "0.3 deg", k = 2 }}

[bridge_amplifier]              # the transducer's output
certificate = {bridge_amplifier}
k = 2                           # of the certificate's uncertainties
lowpass = {{ cutoff = "30 kHz ± 1 %", order = 2 }}   # Butterworth; leave it out if the certificate includes it

[accelerometer]                 # on the transducer's head; optional, with the "head" columns
gain = {{ value = 1, expanded = "0.4 %", k = 2 }}
phase = {{ value = "0 deg", expanded = "0.5 deg", k = 2 }}

[charge_amplifier]              # of that accelerometer
certificate = {charge_amplifier}
k = 2
lowpass = {{ cutoff = "100 kHz ± 1 %", order = 2 }}

[shaker_accelerometer]          # optional, with the "shaker" columns: gives stiffness and damping
gain = {{ value = 1, expanded = "0.4 %", k = 2 }}
phase = {{ value = "0 deg", expanded = "0.5 deg", k = 2 }}

[[isolation]]                   # the most that reaches the vibrometer's frame
transmission = "0.06 %"
above = "1 kHz"

# [air_drag]
# limit = "0.5 mN"              # by default it follows from the velocity and the mass's area

# [records]                     # for time records without a time column
# rate = "25.625 kHz"

[options]
# model = "top"                 # F = a_top (m K0 + m_i); or "top-and-head", the default with a head channel
# static_limit = "500 Hz"       # the highest frequency used to extrapolate to zero
# probability = 0.95            # instead of k = 2
"""
_MASS = """\
[[masses]]
name = "{name}"
mass = {{ value = "{mass:.4f} kg", standard = "0.005 %" }}
height = "{height:.2f} ± 0.05 mm"
modulus = "210 GPa ± 2.5 %"
density = "7850 ± 20 kg/m^3"
"""
_MM = si_factor("mm", "m")
_FIT_PERCENT = "0.0044"  # σ √(2/N), for the rig's records


def files(stem: str) -> dict[str, bytes]:
    """Return the contents of the job file `stem`.toml and of its tables, by their names."""
    job = Rig().job(seed=1)
    tables = {"readings": _readings_table(job)}
    for key, instrument in job.instruments.on("output", "head").items():
        if isinstance(instrument.calibration, Certificate):
            tables[key] = _certificate_table(instrument.calibration)
    names = {key: f"{stem}-{key.replace('_', '-')}.csv" for key in tables}
    masses = (_MASS.format(name=m.name, mass=m.mass.value, height=m.height.value / _MM) for m in job.masses)
    quoted = {key: json.dumps(name, ensure_ascii=False) for key, name in names.items()}
    texts = {f"{stem}.toml": _JOB.format(masses="\n".join(masses), **quoted)}
    texts |= {names[key]: f"# Simulated\n{table}" for key, table in tables.items()}
    return {name: text.encode() for name, text in texts.items()}


def _readings_table(job: Job) -> str:
    header = ["mass", "frequency (Hz)", "radius (mm)", "angle (deg)"]
    for channel in job.readings[0].phasors:
        unit = "mV/V" if channel == "output" else "m/s^2"
        header += [f"{channel} amplitude ({unit})", f"{channel} phase (deg)"]
    lines = [",".join([*header, "output uncertainty (%)", "top uncertainty (%)"])]
    for reading in job.readings:
        radius, angle = cmath.polar(complex(*reading.position))
        degrees = round(math.degrees(angle)) % 360
        cells = [reading.mass, f"{reading.frequency:g}", f"{radius / _MM:g}", str(degrees)]
        for channel, phasor in reading.phasors.items():
            amplitude = abs(phasor) / si_factor("mV/V", "V/V") if channel == "output" else abs(phasor)
            cells += [f"{amplitude:.7g}", f"{math.degrees(cmath.phase(phasor)):.4f}"]
        lines.append(",".join([*cells, _FIT_PERCENT, _FIT_PERCENT]))
    return "\n".join(lines) + "\n"


def _certificate_table(certificate: Certificate) -> str:
    lines = ["frequency (Hz),gain,gain uncertainty (%),phase (deg),phase uncertainty (deg)"]
    for f, row in zip(certificate.frequencies, certificate.responses, strict=True):
        phase, u_phase = math.degrees(row.phase.value), math.degrees(row.phase.u)
        lines.append(f"{f:g},{row.gain.value:.6f},{200 * row.gain.u:.3g},{phase:.4f},{2 * u_phase:.3g}")
    return "\n".join(lines) + "\n"
