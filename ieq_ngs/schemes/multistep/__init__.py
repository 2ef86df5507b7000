"""The paper's multistep schemes on kernels, as three choices: the flow, the formula and where U lives.

The paper's tables of cost rest on this code. New models need only the Runge-Kutta schemes.
"""
