# Right: the mixture separates, with u in [0.063, 0.956] at t = 21 (fixed steps of 0.01).
equation: cahn-hilliard
kappa: 1
potential: "u*log(u) + (1-u)*log(1-u) + 3.2314*u*(1-u)"
initial: "0.32 + 1e-6*rand()"
mesh: {box: [[0, 16], [0, 16]], cells: 32, periodic: [x, y]}
dt: 1e-3
adaptive: true
end_time: 21
