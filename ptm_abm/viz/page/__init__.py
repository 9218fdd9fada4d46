"""The page: one widget that the browser draws, served by Solara or shown in Jupyter.

The browser asks and `Session` answers, one request at a time. Nothing runs unless asked for, so a
frame is never computed before the last one is painted, and Pause is just the end of the asking.
"""
