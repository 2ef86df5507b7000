# The phases are 1e-10 and 0.675, and the first cannot be represented without regularising the logarithm.
# Right: a breakdown within 30 s that advises `regularize`; with `regularize: 1e-3`, a finished run with u_max = 0.674.
equation: cahn-hilliard
constants: {N: 100, chi: 1}
kappa: 2*chi/3
potential: "u*log(u)/N + (1-u)*log(1-u) + chi*u*(1-u)"
mobility: "u*(1-u)"
initial: "0.2 + 0.19*cos(pi*x/20)"
mesh: {box: [[0, 20], [0, 0.1]], cells: [200, 1]}
dt: 0.01
adaptive: true
end_time: 2000
