# Right: the same area for every `unit`, and a warning that the steps are too long (the converged area is 0.0708).
equation: allen-cahn
constants: {unit: 1e-21}
kappa: unit
mobility: 1/unit
potential: "unit/0.03^2*(u^2-1)^2/4"
initial: "tanh((0.7 - sqrt(x^2+y^2))/(sqrt(2)*0.03))"
mesh: {box: [[0, 1], [0, 1]], cells: 32}
order: 2
dt: 2e-3
end_time: 0.2
