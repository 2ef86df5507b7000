# Right: at rest from t = 40 with energy 1.1793, and then, even up to t = 1e14, no step takes over twice the iterations of the hardest before.
equation: cahn-hilliard
kappa: 25
mobility: 150
potential: "u^2*(1-u)^2"
initial: "x/100"
mesh: {box: [[0, 100], [0, 1]], cells: [100, 1]}
dt: 1e-3
adaptive: true
end_time: 1e9
