"""Runs the example notebook in a real kernel, with the installed package."""

import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).resolve().parents[1] / "examples" / "explain.ipynb"


def test_the_notebook_runs_and_each_step_shows_what_it_should(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells), "stored outputs would grow stale"
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    def shown(code, form):
        (cell,) = (cell for cell in cells if code in cell.source)
        return str([output.get("data", {}).get(form, "") for output in cell.outputs])

    assert "Peak reduction" in shown("perfect =", "text/html")
    assert "<progress" in shown("loadweave.sweep", "text/html")
    assert "holds for channel.loss below" in shown("loadweave.tolerance", "text/html")
    assert "heatmap" in shown("worst.plot", "application/vnd.plotly.v1+json")
    assert "The cause is message loss" in shown("why = ", "text/html")
    assert len(shown("why.plot", "image/png")) > 10_000
    assert "score" in shown("story =", "text/html")
    assert [o.text for cell in cells for o in cell.outputs if o.output_type == "stream"] == []
