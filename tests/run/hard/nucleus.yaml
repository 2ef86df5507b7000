# A quarter of PFHub 8a. Right: the nucleus is gone (mass below 0.01) by t = 100; with r0 = 1.01*5 the mass is then 38.46.
equation: allen-cahn
kappa: 1
constants: {drive: 1/(15*sqrt(2)), r0: 0.99*5}
potential: "u^2*(1-u)^2 - drive*u^3*(10 - 15*u + 6*u^2)"
B: 1
initial: "(1 - tanh((sqrt(x^2+y^2) - r0)/sqrt(2)))/2"
mesh: {box: [[0, 20], [0, 20]], cells: 24}
order: 2
dt: 0.01
adaptive: true
end_time: 100
