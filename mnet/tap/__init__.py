"""The report and the starter of `mnet tap`. Its peak finder is `mnet.signals.tap`, which studies use too."""
