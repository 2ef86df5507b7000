# A few seconds long, so that it can be killed in mid-run.
equation: cahn-hilliard
epsilon: 0.05
initial: 0.3 * rand()
mesh: {box: [[0, 1], [0, 1]], cells: [8, 7], elements: tensor}
order: 4
integrator: radau3
dt: 1e-5
end_time: 0.004
checkpoint_seconds: 0.2
ranks: 2
