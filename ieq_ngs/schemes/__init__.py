"""The schemes, with a folder for each family. `stepper.py` says what any of them must offer.

Start with `plain/`, where each equation is one NGSolve form. docs/schemes.md maps the equations to the code.
"""
