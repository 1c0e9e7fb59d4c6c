"""Markdown and TeX as HTML, for the site, a rerun's page and homework."""
