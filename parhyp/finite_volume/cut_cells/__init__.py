"""Finite volumes on the polygons that obstacles leave of a grid's cells."""
