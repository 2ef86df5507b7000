# Two drops of different liquids meet inside a third, and form a double bubble.
epsilon: 0.02
definitions:
  left: "(1 - tanh((max(abs(x + 0.2), abs(y)) - 0.2) / epsilon)) / 2"
  right: "(1 - tanh((max(abs(x - 0.2), abs(y)) - 0.2) / epsilon)) / 2"
fields:
  a: {equation: cahn-hilliard, initial: left}
  b: {equation: cahn-hilliard, initial: right}
  c: {equation: cahn-hilliard, initial: 1 - left - right}
potential: "(a^2 + b^2 + c^2 - 1)^2 / 4 + (a*b)^2 + (b*c)^2 + (c*a)^2"
mesh: {box: [[-0.55, 0.55], [-0.4, 0.4]]}
end_time: 5
