# Right: a finished run with u inside (0, 1), or within 30 s a warning or a breakdown that advises `regularize`.
equation: cahn-hilliard
epsilon: 0.05
potential: {name: flory-huggins, theta: 1, theta_c: 5}
initial: "0.5 + 0.05 * rand()"
mesh: {box: [[0, 1], [0, 1]], cells: 40}
dt: 1e-3
end_time: 0.2
adaptive: true
