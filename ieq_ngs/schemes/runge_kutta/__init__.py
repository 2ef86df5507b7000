"""The Runge-Kutta schemes, for every model. `collocation.py` states their equations."""
