equation: cahn-hilliard
epsilon: 0.15
initial: "tanh((0.5 - sqrt(x^2 + y^2)) / 0.2)"
walls: {bottom: {contact_angle: 60}}
mesh: {box: [[0, 1], [0, 1]], cells: 5, axisymmetric: true}
order: 2
integrator: radau3
dt: 0.002
end_time: 0.006
