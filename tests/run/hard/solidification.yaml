# A nickel front in SI units, with the usual quintic driving force. Right: it runs as written, at 0.0033 m/s.
equation: allen-cahn
constants: {d: 7.5e-8, sig: 0.37, Lv: 2.35e9, Tm: 1728, dT: 1, mu: 0.0033, W: 6*sig/d}
kappa: 6*sig*d
mobility: Tm*mu/(6*Lv*d)
potential: "W/2*u^2*(1-u)^2 - Lv*dT/Tm*u^3*(6*u^2 - 15*u + 10)"
initial: "0.5*(1 - tanh((x - 1e-5)/(2*d)))"
mesh: {box: [[0, 2e-5], [0, 5e-8]], cells: [400, 1]}
dt: 1.5e-6
end_time: 6e-4
