# Six nuclei are put in one after another. Right: mass 153.7 at t = 200, with n4 = 18.0 and n5 = 12.9 (finite volumes, 4,500 cells).
equation: allen-cahn
kappa: 2
definitions:
  s0: "(30 < t < 30.5)*(abs(x - 103) < 5)"
  s1: "(60 < t < 60.5)*(abs(x - 236) < 5)"
  s2: "(90 < t < 90.5)*(abs(x - 369) < 5)"
  s3: "(120 < t < 120.5)*(abs(x - 502) < 5)"
  s4: "(150 < t < 150.5)*(abs(x - 635) < 5)"
  s5: "(180 < t < 180.5)*(abs(x - 768) < 5)"
potential: "2*u^2*(1 - u)^2 - 0.02*u^2*(3 - 2*u)"
source: "2*(s0 + s1 + s2 + s3 + s4 + s5)"
initial: 0
integrals: {n0: "(abs(x - 103) < 60)*u", n1: "(abs(x - 236) < 60)*u", n2: "(abs(x - 369) < 60)*u", n3: "(abs(x - 502) < 60)*u", n4: "(abs(x - 635) < 60)*u", n5: "(abs(x - 768) < 60)*u"}
mesh: {box: [[0, 900]], cells: 4, adapt: true}
end_time: 200
