function x = assigned(x, index, value)
% x(...) = value, on the numbers of their entries. x may be new, or what an unfinished block has left.
global rsbf_tape
if builtin('isa', x, 'rsbf_expr') && ~isempty(rsbf_tape) && x.block ~= rsbf_tape.block
    x = [];
end
if ~builtin('isa', x, 'rsbf_expr') && ~(strcmp(index(1).type, '()') && isscalar(index))
    x = builtin('subsasgn', x, index, value);
    return
elseif ~strcmp(index(1).type, '()') || ~isscalar(index)
    rsbf_cvx_error('assignment', 'an expression takes only round brackets');
end
x = as_expression(x, 'assignment');
value = as_expression(value, 'assignment');
try
    if isequal(size(value.entries), [0 0])
        x.entries(index.subs{:}) = [];
    else
        x.entries(index.subs{:}) = value.entries;
    end
catch problem
    rsbf_cvx_error('assignment', problem.message);
end
x.record = 0;
end
