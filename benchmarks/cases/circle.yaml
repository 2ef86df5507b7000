# A circle that shrinks by its curvature, through more than twice the width of its interface.
equation: allen-cahn
epsilon: 0.002
scaling: rescaled
initial: "tanh((0.3 - sqrt((x - 0.5)^2 + (y - 0.5)^2)) / (sqrt(2) * epsilon))"
mesh: {box: [[0, 1], [0, 1]], cells: 12, split: mirrored, adapt: {levels: 5}}
order: 2
end_time: 0.006
