"""What a measurement file holds: the names, kinds and lines that a job file has to refer to."""

import numpy as np

from mnet.report.document import Document, Paragraph, Table
from mnet.tpa.io.function import Contents

MOST_ROWS = 200


def document(contents: Contents) -> Document:
    rows = [
        [
            function.description,
            function.response or "–",
            function.reference or "–",
            function.unit or " or ".join(function.quantities) or "–",
            " × ".join(map(str, function.values.shape)),
            f"{function.abscissa[0]:.6g} to {function.abscissa[-1]:.6g}"
            + {"time": " s", "other": ""}.get(function.role, " Hz"),
        ]
        for function in contents.functions[:MOST_ROWS]
    ]
    count = len(contents.functions)
    note = f"The first {MOST_ROWS} of {count}." if count > MOST_ROWS else ""
    table = Table(["Function", "Response", "Reference", "Unit", "Points", "Range"], rows, note=note)
    advice = "To analyse these functions, name this file in a job file. 'mnet init tpa' writes one."
    return Document("Measured functions", [table, Paragraph(advice)])


def to_json(contents: Contents) -> dict[str, object]:
    """Return the functions with their values as stored, each in its own `unit`."""
    return {
        "functions": [
            {
                "function": function.description,
                "response": function.response,
                "reference": function.reference,
                "unit": function.unit,
                "quantities": function.quantities,
                "abscissa": function.abscissa,
                "real": function.values.real,
                "imaginary": function.values.imag if np.iscomplexobj(function.values) else None,
            }
            for function in contents.functions
        ]
    }
