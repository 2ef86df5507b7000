# Three caps on a sphere shrink by their curvature, and the smallest vanishes.
equation: allen-cahn
epsilon: 0.04
definitions:
  inside: "max(0.8 - acos(z), 0.6 - acos(-y), 0.4 - acos(x))"
initial: "tanh(inside / (sqrt(2) * epsilon))"
mesh: {sphere: {center: [0, 0, 0], radius: 1}, h: 0.07}
order: 2
integrals: {area: "u > 0"}
end_time: 80
snapshots: [0, 40, 80]
