# Example 4.1: Cahn-Hilliard with a known solution. As it stands, one point of Figure 1, left.
equation: cahn-hilliard
epsilon: 1
exact: 0.1*exp(-t/4)*sin(x/2)*sin(y/2)
# The printed source, with μ taken out as a factor.
source: >-
  0.1*exp(-t/4)*sin(x/2)*sin(y/2) * (-1/4 + epsilon^2/4 - 1/2
  - 3/2*(0.1*exp(-t/4))^2 * ((cos(x/2)*sin(y/2))^2 + (sin(x/2)*cos(y/2))^2 - (sin(x/2)*sin(y/2))^2))
mesh:
  box: [[-pi, 3*pi], [-pi, 3*pi]]
  cells: 200
order: 2
integrator: bdf2
method: 2
B: 1
dt: 0.125
end_time: 1
