"""The tutorial runs in a real kernel, and shows what it says that it shows."""

import nbformat
from nbclient import NotebookClient

from tests.studies import ROOT


def test_the_tutorial_ends_with_a_table_and_a_plot(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "docs" / "tutorial.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)

    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()

    result, voltages, frame, _, _, comparison, latex, plot = (cell.outputs for cell in cells)
    assert "Loss 4.5138 MW" in result[0].data["text/html"]
    assert "image/png" in voltages[-1].data  # before pyplot has been imported
    assert "present_vm" in frame[0].data["text/html"]
    assert comparison[0].data["text/html"].count("5 feasible") == 3
    assert r"hybrid & 4.5138" in latex[0].text
    assert "image/png" in plot[-1].data
    assert (tmp_path / "convergence.pdf").exists()
