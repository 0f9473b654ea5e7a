(1) least = w[0]
(2) i = 1
(3) if i >= n goto (9)
(4) t = w[i]
(5) if t >= least goto (7)
(6) least = t
(7) i = i + 1
(8) goto (3)
(9) print least
