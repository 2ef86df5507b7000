# A nickel-copper front in cgs units. Right at rest: C lies between 0.46503 and 0.53497, and solid = 1e-3 (the lever rule).
# Finite volumes with LSODA reach the end in 37 s.
constants: {LA: 2350, LB: 1728, TA: 1728, TB: 1358, R: 8.314, Vm: 7.42, d: 7.5e-6, sA: 3.7e-5, sB: 2.9e-5,
  T: "(LA + LB)*TA*TB/(LA*TB + LB*TA)", HA: "LA*(T - TA)/TA", HB: "LB*(T - TB)/TB"}
fields:
  C: {equation: cahn-hilliard, kappa: 1e-20, mobility: "(1e-5 + (1e-9 - 1e-5)*phi)*C*(1 - C)*Vm/(R*T)", initial: 0.5}
  phi: {equation: allen-cahn, kappa: "3*(sA + sB)*d", mobility: "TA*0.33/(6*LA*d)", initial: "x < 1e-3"}
definitions:
  p: "phi^3*(6*phi^2 - 15*phi + 10)"
  g: "phi^2*(1 - phi)^2"
potential: "(1 - C)*(HA*p + 3*sA/d*g) + C*(HB*p + 3*sB/d*g) + R*T/Vm*(C*log(C) + (1 - C)*log(1 - C))"
integrals: {solid: phi}
mesh: {box: [[0, 2e-3]], cells: 400}
end_time: 10000
