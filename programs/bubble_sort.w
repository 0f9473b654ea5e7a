// Bubble sort of 3*i mod 7, written like C. The swap loads what the test has just loaded.
// ARGS: n=5
// OUT: 0
// OUT: 2
// OUT: 3
// OUT: 5
// OUT: 6
a = new(n);
i = 0;
while (i < n) { a[i] = 3 * i % 7; i = i + 1; }
last = n - 1;
while (last > 0) {
  j = 0;
  while (j < last) {
    if (a[j] > a[j + 1]) { t = a[j]; a[j] = a[j + 1]; a[j + 1] = t; }
    j = j + 1;
  }
  last = last - 1;
}
i = 0;
while (i < n) { print a[i]; i = i + 1; }
