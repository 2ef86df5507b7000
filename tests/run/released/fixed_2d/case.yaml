equation: cahn-hilliard
kappa: 0.02
potential: {name: flory-huggins, theta: 1, theta_c: 3}
initial: "0.5 + 0.2 * cos(2*pi*x) * cos(pi*y)"
mesh: {box: [[0, 1], [0, 1]], cells: 4}
order: 2
relax: true
dt: 0.01
end_time: 0.03
