# Right: the area (mass + 1)/2 is 0.0707 at t = 0.2. These steps are too long, so a warning is due; with `adaptive` and any dt, the area.
equation: allen-cahn
epsilon: 0.03
scaling: rescaled
initial: "tanh((0.7 - sqrt(x^2+y^2))/(sqrt(2)*epsilon))"
mesh: {box: [[0, 1], [0, 1]], cells: 32}
order: 2
dt: 5e-3
stabilization: auto
end_time: 0.2
