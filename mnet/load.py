"""Loads a study: the readers of `study.io`, with the ASTM formulas as the check on a table's rows."""

import os
from pathlib import Path

from mnet.astm.diagnosis import check_specimen
from mnet.study import Study
from mnet.study.io.study_file import read_study


def load_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file, or a table of specimens, into SI units.

    Args:
        path: A study file (.toml), or a table with a row for each specimen (.csv, .tsv, .xlsx).
            The recordings and the table that a study file names are looked for beside it.

    Returns:
        The study. Its `rejected` are the table's rows that were left out, each with its reason.

    Raises:
        InputError: The file cannot be read, or a value in it is missing or impossible.

    Examples:
        >>> study = load_study("specimens/coated-steel.toml")
        >>> [material.name for material in study.materials], study.specimens[0].length.value
        (['steel', 'coating'], 0.1)
    """
    return read_study(Path(path), check_specimen)
