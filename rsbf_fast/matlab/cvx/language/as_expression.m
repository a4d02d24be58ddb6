function x = as_expression(x, name)
% Numbers as an expression of the open block.
global rsbf_tape
if ~builtin('isa', x, 'rsbf_expr')
    x = rsbf_expr('constant', {x}, size(x));
elseif isempty(rsbf_tape) || x.block ~= rsbf_tape.block
    rsbf_cvx_error(name, 'it is given an expression of another block; clear what an unfinished block has left');
end
end
