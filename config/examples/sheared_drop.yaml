# A vortex shears a drop, then turns round and brings it back. The flow is that of Rider and Kothe (1998).
equation: cahn-hilliard
epsilon: 0.015
mobility: 0.001
initial: "tanh((0.15 - sqrt((x - 0.5)^2 + (y - 0.7)^2)) / (sqrt(2) * epsilon))"
definitions:
  vx: -sin(pi*x)^2 * sin(2*pi*y) * cos(pi*t/2)
  vy: sin(pi*y)^2 * sin(2*pi*x) * cos(pi*t/2)
current: [vx*u, vy*u]
mesh: {box: [[0, 1], [0, 1]]}
end_time: 2
snapshots: [0, 1, 2]
