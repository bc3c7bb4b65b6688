"""TPA at the size of Meggitt et al.'s section 9, against their explicit Jacobians. The data are random.

24 indicators and one target, 12 references, 15 hits, 100 operational windows. Both ways go from the
repeats to the means and full covariances of the forces and the prediction. Times are CPU times.
The explicit way is timed as the paper prints it, and again with the shortcuts that a careful user would take.
"""

import time
import tracemalloc
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from mnet import tpa
from tests.tpa.explicit import blocked_force_tpa

LINES = 6400


def repeats(rng, count, *shape):
    values = np.empty((count, *shape), dtype=complex)
    mean = rng.standard_normal((*shape, 2)).view(complex)[..., 0]
    for repeat in values:
        repeat[:] = mean + 0.02 * rng.standard_normal((*shape, 2)).view(complex)[..., 0]
    return values


def factored(hits, windows):
    frf = tpa.from_hits(hits)
    f = tpa.identify_forces(frf[:, :24], tpa.from_repeats(windows))
    p = tpa.predict(frf[:, 24:], f)
    return f.mean, f.covariance(), p.mean, p.covariance()


def explicit(hits, windows, shortcuts=False):
    lines = range(hits.shape[1])
    results = [
        blocked_force_tpa(hits[:, i, :24], hits[:, i, 24:], windows[:, i], shortcuts=shortcuts) for i in lines
    ]
    return [np.array(part) for part in zip(*results, strict=True)]


def timed(method, hits, windows):
    start = time.process_time()
    result = method(hits, windows)
    return time.process_time() - start, result


def working_memory(hits, windows):
    """The peak bytes of the whole run, and those that the covariance takes beyond its own result."""
    tracemalloc.start()
    factored(hits, windows)
    whole = tracemalloc.get_traced_memory()[1]
    f = tpa.identify_forces(tpa.from_hits(hits)[:, :24], tpa.from_repeats(windows))
    before = tracemalloc.get_traced_memory()[0]
    tracemalloc.reset_peak()
    size = f.covariance().nbytes
    working = tracemalloc.get_traced_memory()[1] - before - size
    tracemalloc.stop()
    return whole + hits.nbytes + windows.nbytes, working


def main():
    rng = np.random.default_rng(0)
    full = repeats(rng, 15, LINES, 25, 12), repeats(rng, 100, LINES, 24)
    tenth = [values[:, : LINES // 10] for values in full]
    with threadpool_limits(1):
        short, ours = (min(timed(factored, *data)[0] for _ in range(3)) for data in (tenth, full))
        printed, expected = timed(explicit, *full)
        tuned, again = timed(partial(explicit, shortcuts=True), *full)
        pairs = zip(factored(*full) * 2, expected + again, strict=True)
        gap = max(np.abs(a - b).max() / np.abs(b).max() for a, b in pairs)
        (peak, working), (_, working_tenth) = working_memory(*full), working_memory(*tenth)
    print(f"{LINES} lines, factored: {ours:.2f} s")
    print(f"Explicit, as printed: {printed:.1f} s, {printed / ours:.1f} times as long (target: 10)")
    print(f"Explicit, with shortcuts: {tuned:.1f} s, {tuned / ours:.1f} times as long")
    print(f"Largest relative difference: {gap:.1e}")
    print(f"Ten times the lines take {ours / short:.1f} times as long (target: 10)")
    print(f"Peak memory in arrays, inputs included: {peak / 1e9:.2f} GB (target: under 2)")
    print(f"Working memory: {working / 1e6:.0f} MB, and {working_tenth / 1e6:.0f} MB on a tenth of the lines")


if __name__ == "__main__":
    main()
