"""The data and notebooks that come with qnetlib, in a checkout or in an installed wheel."""

from pathlib import Path

import pandas as pd

from qnetlib.network import values


def bundled(folder: str) -> Path:
    """The path of ``"data"``, ``"docs"`` or ``"notebooks"``."""
    package = Path(__file__).resolve().parents[1]
    packed = package / "_bundle" / folder
    return packed if packed.is_dir() else package.parent / folder


def paper_table(name: str) -> pd.DataFrame:
    """The numbers printed in one of the papers' tables.

    Examples
    --------
    >>> float(paper_table("dai-yeh-zhou").qnet[0])
    4.83
    """
    files = {path.stem: path for path in sorted((bundled("data") / "tables").glob("*.csv"))}
    return pd.read_csv(files[values.choice(name, files, "table")])
