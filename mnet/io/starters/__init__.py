"""The runnable starting files that `mnet init` writes, one module per command."""
