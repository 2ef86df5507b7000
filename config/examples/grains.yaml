# Sixteen grains grow from seeds and meet. Then those with fewer than six sides shrink.
epsilon: 1
constants: {k: pi / 80}
fields:
  g1: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 53))^2 + sin(k*(y - 64))^2))"}
  g2: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 1))^2 + sin(k*(y - 64))^2))"}
  g3: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 37))^2 + sin(k*(y - 41))^2))"}
  g4: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 50))^2 + sin(k*(y - 22))^2))"}
  g5: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 78))^2 + sin(k*(y - 4))^2))"}
  g6: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 22))^2 + sin(k*(y - 30))^2))"}
  g7: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 11))^2 + sin(k*(y - 79))^2))"}
  g8: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 15))^2 + sin(k*(y - 52))^2))"}
  g9: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 9))^2 + sin(k*(y - 31))^2))"}
  g10: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 50))^2 + sin(k*(y - 39))^2))"}
  g11: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 53))^2 + sin(k*(y - 4))^2))"}
  g12: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 76))^2 + sin(k*(y - 44))^2))"}
  g13: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 72))^2 + sin(k*(y - 21))^2))"}
  g14: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 28))^2 + sin(k*(y - 70))^2))"}
  g15: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 29))^2 + sin(k*(y - 54))^2))"}
  g16: {equation: allen-cahn, initial: "exp(-24 * (sin(k*(x - 67))^2 + sin(k*(y - 67))^2))"}
definitions:
  squares: >-
    g1^2 + g2^2 + g3^2 + g4^2 + g5^2 + g6^2 + g7^2 + g8^2
    + g9^2 + g10^2 + g11^2 + g12^2 + g13^2 + g14^2 + g15^2 + g16^2
  fourths: >-
    g1^4 + g2^4 + g3^4 + g4^4 + g5^4 + g6^4 + g7^4 + g8^4
    + g9^4 + g10^4 + g11^4 + g12^4 + g13^4 + g14^4 + g15^4 + g16^4
potential: "(squares - 1)^2 / 4 + (squares^2 - fourths) / 2"
mesh: {box: [[0, 80], [0, 80]], periodic: [x, y]}
adaptive: {tolerance: 5e-3}
end_time: 200
snapshots: [0, 30, 50, 200]
