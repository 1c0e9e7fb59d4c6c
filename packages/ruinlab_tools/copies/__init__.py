"""Copies of the chapters that work away from the book: in JupyterLab, Colab or a rerun."""
