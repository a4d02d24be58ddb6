function y = operation(varargin)
% Each function of an expression that the worker knows. It finds its size by running on the entries' numbers.
values = varargin;
for i = find(~cellfun('isclass', values, 'double'))
    x = values{i};
    if builtin('isa', x, 'rsbf_expr')
        values{i} = x.entries;
    elseif isnumeric(x)
        values{i} = double(x);
    end
end
try
    dims = size(rsbf_cvx_numbers('operation', values));
catch problem
    rsbf_cvx_error('operation', problem.message);
end
y = rsbf_expr('operation', varargin, dims);
end
