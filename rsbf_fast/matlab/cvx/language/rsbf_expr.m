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
numbers = args;
for i = 1:numel(args)
    a = args{i};
    if isa(a, 'rsbf_expr') || iscell(a)
        if iscell(a)
            a = rsbf_expr('tuple', a, [1 1]);
        end
        a = struct(a);
        if a.block ~= rsbf_tape.block
            rsbf_cvx_error(name, 'it is given an expression of another block; blocks cannot be nested');
        elseif a.record
            code = [code, 1, 1, a.record]; %#ok<AGROW>
            numbers{i} = [];
        else
            code = [code, 2, ndims(a.entries), size(a.entries)]; %#ok<AGROW>
            numbers{i} = a.entries(:);
        end
        args{i} = 1 + 0 * a.entries;
    elseif isnumeric(a) || islogical(a)
        code = [code, 3, ndims(a), size(a)]; %#ok<AGROW>
        args{i} = full(double(a));
        numbers{i} = args{i}(:);
    elseif ischar(a) || isa(a, 'string')
        a = char(a);
        code = [code, 4, 1, numel(a)]; %#ok<AGROW>
        numbers{i} = double(a(:));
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
record = numel(rsbf_tape.records) + 1;
first = rsbf_tape.entries;
rsbf_tape.entries = first + prod(dims);
rsbf_tape.records{record} = {[stack(1).line, numel(dims), dims, numel(args), code]
                             [name ' ' stack(1).name ';']
                             vertcat(numbers{:})};
y = class(struct('block', rsbf_tape.block, 'entries', reshape(first + 1:first + prod(dims), dims), ...
    'record', record - 1), 'rsbf_expr');
end
