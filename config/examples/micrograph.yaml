# Particles from a picture grow round, and all lose area at the same rate.
equation: allen-cahn
epsilon: 0.7
initial: {file: micrograph.png, range: [1, -1]}
mesh: {box: [[0, 120], [0, 80]], elements: tensor, cells: [36, 24]}
order: 6
integrals: {area: "u > 0"}
end_time: 60
snapshots: [0, 10, 30, 60]
