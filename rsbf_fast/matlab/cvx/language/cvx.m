function x = cvx(x)
% Numbers as an expression, into which others can then be assigned.
if ~builtin('isa', x, 'rsbf_expr')
    x = rsbf_expr('constant', {x}, size(x));
end
end
