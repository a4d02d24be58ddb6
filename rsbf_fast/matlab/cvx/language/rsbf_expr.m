function y = rsbf_expr(name, args, dims)
% Records an operation on the tape, which matlab/cvx/tape.py describes, and returns its result.
% Each entry of each result has a number of its own. An expression is an array of such numbers, with 0 for a
% zero, so MATLAB itself does all indexing and rearranging. It finds each size too, by running on ones.
global rsbf_tape
if nargin == 0
    y = class(struct('block', NaN, 'entries', [], 'record', 0), 'rsbf_expr');
    return
elseif isempty(rsbf_tape) || ~rsbf_tape.open
    rsbf_cvx_error(name, 'it needs an open block; is cvx_begin missing, or has an error ended the block?');
end
code = [];
for i = 1:numel(args)
    a = args{i};
    if iscell(a)
        a = rsbf_expr('tuple', a, [1 1]);
    end
    if isa(a, 'rsbf_expr')
        if a.block ~= rsbf_tape.block
            rsbf_cvx_error(name, 'it is given an expression of another block; blocks cannot be nested');
        elseif a.record
            code = [code, 1, 1, a.record]; %#ok<AGROW>
        else
            code = [code, 2, ndims(a.entries), size(a.entries)]; %#ok<AGROW>
            rsbf_tape.numbers{end + 1} = a.entries(:);
        end
        args{i} = ones(size(a.entries));
    elseif isnumeric(a) || islogical(a) || ischar(a) || isa(a, 'string')
        if isa(a, 'string')
            a = char(a);
        elseif ~ischar(a)
            a = full(double(a));
            args{i} = a;
        end
        code = [code, 3 + ischar(a), ndims(a), size(a)]; %#ok<AGROW>
        rsbf_tape.numbers{end + 1} = double(a(:));
    else
        rsbf_cvx_error(name, ['it cannot take a ' class(a)]);
    end
end
if nargin < 3
    try
        dims = size(rsbf_cvx_numbers(name, args));
    catch problem
        rsbf_cvx_error(name, problem.message);
    end
end
stack = dbstack(2);
if isempty(stack)
    stack = struct('name', '', 'line', 0);
end
count = prod(dims);
rsbf_tape.code{end + 1} = [stack(1).line, numel(dims), dims, numel(args), code];
rsbf_tape.names{end + 1} = [name ' ' stack(1).name ';'];
entries = reshape(rsbf_tape.entries + (1:count), dims);
rsbf_tape.entries = rsbf_tape.entries + count;
y = class(struct('block', rsbf_tape.block, 'entries', entries, 'record', numel(rsbf_tape.code)), 'rsbf_expr');
end
