equation: allen-cahn
kappa: 0.05
potential: "u^4 - 2*u^2"
initial: "z + 0.1 * rand()"
mesh: {box: [[0, 1], [0, 1], [0, 1]], cells: 3}
dirichlet: {top: 1}
integrator: cn
method: 1
dt: 0.01
end_time: 0.03
