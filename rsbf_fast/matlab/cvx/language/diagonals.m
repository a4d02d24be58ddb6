function y = diagonals(c, r)
% TOEPLITZ. With one argument it is Hermitian, so it does more than move entries.
if nargin == 1
    r = vec(c);
    c = conj(r);
    c.entries(1) = r.entries(1);
    c.record = 0;
end
y = as_expression(c, 'diagonals');
r = as_expression(r, 'diagonals');
y.entries = diagonals(y.entries, r.entries);
y.record = 0;
end
