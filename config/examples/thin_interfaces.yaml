# Drops with thin interfaces merge and ripen, on a mesh that follows them.
equation: cahn-hilliard
epsilon: 0.005
scaling: rescaled
definitions:
  inside: >-
    max(0.17 - sqrt((x - 0.3)^2 + (y - 0.35)^2), 0.13 - sqrt((x - 0.54)^2 + (y - 0.53)^2),
    0.07 - sqrt((x - 0.25)^2 + (y - 0.8)^2), 0.1 - sqrt((x - 0.8)^2 + (y - 0.2)^2))
initial: "tanh(inside / (sqrt(2) * epsilon))"
mesh: {box: [[0, 1], [0, 1]], cells: 10, adapt: true}
order: 2
end_time: 0.004
snapshots: [0, 0.0003, 0.002, 0.004]
