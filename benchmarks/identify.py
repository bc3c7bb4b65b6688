"""The whole `mnet identify` process on the three bars: against one CalculiX solve, and with a Monte Carlo."""

from benchmarks import calculix
from benchmarks.process import ROOT, typical

STUDY = ROOT / "specimens" / "coated-steel.toml"


def main() -> None:
    plain = typical("identify", STUDY)
    print(f"mnet --help: {typical('--help').seconds:.2f} s")
    print(f"mnet identify: {plain.seconds:.2f} s, {plain.megabytes:.0f} MB (target under 400)")
    if calculix.is_installed():
        seconds = calculix.whole_bar().seconds
        print(f"One CalculiX solve: {seconds:.1f} s, {seconds / plain.seconds:.1f} times that (target 10)")
    else:
        print("CalculiX is not installed (Debian: calculix-ccx), so it is left out.")
    for draws, target in ((10_000, " (target at most 10)"), (100_000, "")):
        cost = typical("identify", STUDY, "--monte-carlo", draws, repeats=1)
        ratio = cost.seconds / plain.seconds
        print(f"{draws} draws: {cost.seconds:.2f} s, {ratio:.1f} plain runs{target}, {cost.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
