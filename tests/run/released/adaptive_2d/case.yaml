equation: cahn-hilliard
kappa: 0.02
potential: "(u^2 - 1)^2 / 4 + 0.3 * u + 2"
initial: "0.5 * cos(pi*x) * cos(pi*y) + 0.2 * cos(pi*x)"
mesh: {box: [[0, 1], [0, 1]], cells: 8}
dt: 1e-4
adaptive: {tolerance: 1e-4}
end_time: 0.005
