# An eighth of a ball that shrinks by its curvature.
equation: allen-cahn
epsilon: 0.015
scaling: rescaled
initial: "tanh((0.6 - sqrt(x^2 + y^2 + z^2)) / (sqrt(2) * epsilon))"
mesh: {box: [[0, 1], [0, 1], [0, 1]], cells: 6, split: mirrored, adapt: {levels: 3}}
order: 2
end_time: 0.02
