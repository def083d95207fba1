"""Weighted hitting sets of hypergraphs over integers. Nothing here knows of databases."""
