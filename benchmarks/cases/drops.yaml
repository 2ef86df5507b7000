# Two drops that touch, and merge.
equation: cahn-hilliard
epsilon: 0.003
scaling: rescaled
initial: "tanh((0.15 - sqrt((abs(x - 0.5) - 0.15)^2 + (y - 0.5)^2)) / (sqrt(2) * epsilon))"
mesh: {box: [[0, 1], [0, 1]], cells: 10, split: mirrored, adapt: {levels: 5}}
order: 2
end_time: 2e-4
