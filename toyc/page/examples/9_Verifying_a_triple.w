// Open Verify. Then make the invariant wrong, or drop y > 0.
{ x >= 0 and y > 0 }
q := 0;
r := x;
{ inv: x = q*y + r and r >= 0 }
while r >= y do (r := r - y; q := q + 1)
{ x = q*y + r and 0 <= r < y }
