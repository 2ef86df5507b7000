# PFHub benchmark 6b: spinodal decomposition of a charged species, in a box with a round end. See docs/pfhub.md.
pfhub: 6b
fields:
  c:
    equation: cahn-hilliard
    kappa: 2
    mobility: 5
    initial: >-
      0.5 + 0.04 * (cos(0.2*x) * cos(0.11*y) + (cos(0.13*x) * cos(0.087*y))^2
      + cos(0.025*x - 0.15*y) * cos(0.07*x - 0.02*y))
  Phi:
    equation: diffusion
    capacity: 0
    source: 0.09*c/90
    dirichlet: {
      side_2: arc, side_3: arc, side_4: arc, side_5: arc, side_6: arc, side_7: arc, side_8: arc, side_9: arc,
      side_10: arc, side_11: arc, side_12: arc, side_13: arc, side_14: arc, side_15: arc, side_16: arc,
      side_17: arc, side_18: arc, side_19: arc, side_20: arc, side_21: arc, side_22: arc, side_23: arc,
      side_24: arc, side_25: arc, side_27: 0}
definitions: {arc: sin(y/7)}
potential: "5 * (c - 0.3)^2 * (0.7 - c)^2 + 0.09*c*Phi"
integrals: {electrostatic_energy: 0.045*c*Phi}  # PFHub's energy has this, which is half of the potential's term
mesh:  # the half circle has 24 sides, which lose 0.13% of the area
  polygon: [
    [0, 0], [50, 0], [56.5263, 0.4278], [62.941, 1.7037], [69.1342, 3.806], [75, 6.6987], [80.4381, 10.3323],
    [85.3553, 14.6447], [89.6677, 19.5619], [93.3013, 25], [96.194, 30.8658], [98.2963, 37.059],
    [99.5722, 43.4737], [100, 50], [99.5722, 56.5263], [98.2963, 62.941], [96.194, 69.1342], [93.3013, 75],
    [89.6677, 80.4381], [85.3553, 85.3553], [80.4381, 89.6677], [75, 93.3013], [69.1342, 96.194],
    [62.941, 98.2963], [56.5263, 99.5722], [50, 100], [0, 100]]
end_time: 400
snapshots: [0, 20, 50, 100, 200, 400]
