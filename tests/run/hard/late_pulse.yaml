# A smooth pulse starts a nucleus. Right: mass 27.84 at t = 380 (finite volumes, 1,000 cells).
equation: allen-cahn
kappa: 2
potential: "2*u^2*(1 - u)^2 - 0.02*u^2*(3 - 2*u)"
source: "exp(-((t - 300)/3)^2 - ((x - 50)/5)^2)"
initial: 0
mesh: {box: [[0, 100]], cells: 200}
end_time: 380
