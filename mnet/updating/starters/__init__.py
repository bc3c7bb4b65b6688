"""The files that `mnet init` writes for `identify` and `modes`."""
