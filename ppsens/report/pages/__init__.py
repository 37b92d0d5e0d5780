"""Tables and figures, a module for each kind of table. Plotting is imported only to draw."""
