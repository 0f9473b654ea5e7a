// A recursive procedure with a result parameter, labelled as the book labels calls.
// ARGS: x=9
// OUT: x = 9
// OUT: y = 34
begin
  proc fib(val z, u, res v) is^1
    if [z < 3]^2 then [v := u+1]^3
    else ([call fib(z-1, u, v)]^4_5; [call fib(z-2, v, v)]^6_7)
  end^8;
  [call fib(x, 0, y)]^9_10
end
