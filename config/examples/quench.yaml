# A front on a line turns back when a sudden quench favours the other phase.
equation: allen-cahn
epsilon: 1
definitions: {drive: "where(t < 50, 0.2, -0.4)"}
potential: "(u^2 - 1)^2 / 4 + drive * (u^3 / 3 - u)"
initial: "-tanh(x / sqrt(2))"
mesh: {box: [[-25, 25]], cells: 50}
order: 3
end_time: 100
snapshots: [0, 25, 50, 80, 100]
