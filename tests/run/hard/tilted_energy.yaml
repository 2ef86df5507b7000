# Fe-Cr, with the coefficients of MOOSE's spinodal tutorial. A linear term in F does not change Cahn-Hilliard.
# Right: phases at 0.2363 and 0.8237, an interface of 1.38e-9 m or 0.28 cells, and so a warning about the mesh.
equation: cahn-hilliard
constants: {g1: -24468.31, g2: -28275.33, s1: 4167.994, s2: 7052.907, L0: 12089.93, L1: 2568.625, L2: -2354.293}
kappa: 8.125e-16
potential: "g1*u + g2*(1-u) + s1*u*log(u) + s2*(1-u)*log(1-u) + u*(1-u)*(L0 + L1*(2*u-1) + L2*(2*u-1)^2)"
mobility: 2.2841e-26
initial: "0.46774 + 0.02*rand()"
mesh: {box: [[0, 200e-9], [0, 200e-9]], cells: 40, periodic: [x, y]}
dt: 10
adaptive: true
end_time: 604800
