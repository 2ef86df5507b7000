# A drop settles on a wall, at the angle that Young's law gives.
equation: cahn-hilliard
epsilon: 0.02
initial: "tanh((0.45 - sqrt(x^2 + y^2)) / (sqrt(2) * epsilon))"
mesh: {box: [[0, 0.8], [0, 0.6]], axisymmetric: true}
walls: {bottom: {contact_angle: 60}}
end_time: 50
snapshots: [0, 0.5, 50]
