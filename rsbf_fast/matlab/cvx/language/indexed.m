function x = indexed(x, index)
% x(...), on the numbers of its entries.
try
    x.entries = builtin('subsref', x.entries, index);
catch problem
    cause = problem.message;
    if ~all(strcmp({index.type}, '()'))
        cause = 'an expression takes only round brackets';
    end
    rsbf_cvx_error('indexing', cause);
end
x.record = 0;
end
