# Right: the area (mass + 4)/2 is 0.463, so a warning is due.
equation: allen-cahn
epsilon: 0.04
scaling: rescaled
initial: "tanh((0.6 - sqrt(x^2 + y^2)) / (sqrt(2) * epsilon))"
mesh: {box: [[-1, 1], [-1, 1]], cells: 50}
dt: 1e-3
end_time: 0.1
integrator: bdf1
