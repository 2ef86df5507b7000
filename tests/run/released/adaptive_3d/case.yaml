equation: allen-cahn
epsilon: 0.3
initial: "0.5 * cos(pi*x) * cos(pi*z) + 0.1"
mesh: {box: [[0, 1], [0, 1], [0, 1]], cells: 2}
method: 2
quadrature: 2
dt: 1e-3
adaptive: {tolerance: 1e-4}
end_time: 0.1
