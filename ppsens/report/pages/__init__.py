"""Tables and figures, a module for each kind of result.

A module defines `tables(view)`, `figures(view)` or both, and is listed in `views.PAGES`. The
terminal imports it for its tables alone, so it loads plotting libraries only where it draws.
"""
