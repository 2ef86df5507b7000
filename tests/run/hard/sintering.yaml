# Two particles sinter. Right: gb = 1.007, which the uniform mesh with the same finest cells (64 by 192) gives in 57 steps and 19 s.
fields:
  c: {equation: cahn-hilliard, kappa: 10, mobility: "0.01*p + 0.001*(1 - p) + 4*c*(1 - c) + 0.8*a*b", initial: "max(a0, b0)"}
  a: {equation: allen-cahn, kappa: 1, mobility: 10, initial: a0}
  b: {equation: allen-cahn, kappa: 1, mobility: 10, initial: b0}
definitions:
  a0: "(1 - tanh(sqrt(x^2 + (y - 8)^2) - 8))/2"
  b0: "(1 - tanh(sqrt(x^2 + (y + 8)^2) - 8))/2"
  p: "c^3*(10 - 15*c + 6*c^2)"
  S: "a^2 + b^2"
potential: "16*c^2*(1 - c)^2 + c^2 + 6*(1 - c)*S - 4*(2 - c)*(a^3 + b^3) + 3*S^2"
integrals: {gb: "a*b"}
mesh: {box: [[0, 14], [-21, 21]], cells: [4, 12], adapt: {levels: 4}}
end_time: 2
